import { Mib } from "../lldp/agent.ts";
import { STRICT_GROUP } from "../lldp/cee.ts";
import { Algorithm, Selector } from "../lldp/dcbx.ts";
import { LLDP_ETHERTYPE } from "../lldp/lldpdu.ts";
import { demand } from "../refusal.ts";
import type { Handler } from "./command.ts";

const START = 1 << 0;
const SHUT_DOWN = 1 << 0;
const PERSISTENT = 1 << 1;
const NO_EVENTS = 1 << 0;
const DELETE_FILTER = 1 << 0;
const BRIDGE_TYPE = 0x3 << 2;

/** The answer to Get CEE DCBX Oper Config. */
const Cee = { CLASSES: 0, CLASS_OF: 1, SHARES: 5, PFC: 13, PRIORITIES: 14, STATUS: 16, SIZE: 32 } as const;
const OPERATING_AND_IN_SYNC = 0x3;
const PFC_STATUS_SHIFT = 3;
/** FCoE, iSCSI and FIP, each with the place of its priority and of its status. */
const CEE_APPLICATIONS = [
  { selector: Selector.ETHERTYPE, protocols: [0x8906], priorityShift: 0, statusShift: 8 },
  { selector: Selector.TCP_OR_UDP, protocols: [3260, 860], priorityShift: 3, statusShift: 11 },
  { selector: Selector.ETHERTYPE, protocols: [0x8914], priorityShift: 8, statusShift: 16 },
];

export const start: Handler = ({ params }, { lldp, nvm, dcb }) => {
  demand(params[0] & START, "EINVAL", "it needs the start flag");
  demand(!dcb.byDscp, "EPERM", "the agent cannot run with L3 QoS");
  if (params[0] & PERSISTENT) nvm.store("lldpAgent", true);
  demand(!lldp.running, "EEXIST", "the agent is running already");
  lldp.start();
};

export const stop: Handler = ({ params }, { lldp, nvm }) => {
  if (params[0] & PERSISTENT) nvm.store("lldpAgent", false);
  demand(lldp.running, "EPERM", "the agent is off already");
  lldp.stop((params[0] & SHUT_DOWN) !== 0);
};

export const startOrStopDcbx: Handler = ({ params }, { lldp }) => {
  demand(lldp.running, "EPERM", "the LLDP agent is off");
  lldp.setDcbx((params[0] & START) !== 0);
  params[0] = Number(lldp.dcbxRunning);
};

export const selectEvents: Handler = ({ params }, device) => {
  device.function.mibEvents = (params[0] & NO_EVENTS) === 0;
};

/** The firmware keeps the one rule that sends LLDP frames to a VSI. */
export const controlFilter: Handler = ({ params }, { function: state }) => {
  const { number } = state.switch.vsi(params.readUInt16LE(2));
  if (state.lldpRule !== undefined && state.switch.rules.has(state.lldpRule)) state.switch.removeRule(state.lldpRule);
  state.lldpRule = params[0] & DELETE_FILTER ? undefined : state.switch.forwardType(LLDP_ETHERTYPE, number);
};

export const getMib: Handler = ({ params }, { lldp }) => {
  const wanted = params[0] & 0x3;
  demand(lldp.running, "EPERM", "the agent is off");
  demand(wanted <= Mib.BOTH, "EINVAL", "there is no such MIB");
  demand((params[0] & BRIDGE_TYPE) === 0, "ENOENT", "only the nearest bridge has an agent");
  demand(wanted !== Mib.REMOTE || lldp.partner, "ENOENT", "no partner has been heard");
  const local = wanted === Mib.REMOTE ? Buffer.of() : lldp.localMib;
  const remote = wanted === Mib.LOCAL || !lldp.partner ? Buffer.of() : lldp.partner.frame;
  params.writeUInt16LE(local.length, 2);
  params.writeUInt16LE(remote.length, 4);
  return Buffer.concat([local, remote]);
};

export const getCeeSettings: Handler = (_, { lldp }) => {
  const { dialect, settings, adopted } = lldp.agreement;
  demand(lldp.running, "EPERM", "the agent is off");
  demand(dialect === "CEE", "ENOENT", "the partner does not speak CEE");
  const { classOf, shares, algorithms, pfc, applications } = settings;
  const answer = Buffer.alloc(Cee.SIZE);
  const last = Math.max(...classOf);
  answer[Cee.CLASSES] = last + 1;
  for (const [priority, each] of classOf.entries()) {
    // Drivers take the strict group for the last class.
    const group = each === last && algorithms[each] === Algorithm.STRICT ? STRICT_GROUP : each;
    // Unlike on the wire, the first priority of each pair is in the lower half.
    answer[Cee.CLASS_OF + (priority >> 1)] |= group << (4 * (priority & 1));
  }
  answer.set(shares, Cee.SHARES);
  answer[Cee.PFC] = pfc;
  let priorities = 0;
  let status =
    (adopted.ets ? OPERATING_AND_IN_SYNC : 0) | (adopted.pfc ? OPERATING_AND_IN_SYNC << PFC_STATUS_SHIFT : 0);
  for (const { selector, protocols, priorityShift, statusShift } of CEE_APPLICATIONS) {
    const found = applications.find((each) => each.selector === selector && protocols.includes(each.protocol));
    if (!found) continue;
    priorities |= found.priority << priorityShift;
    status |= OPERATING_AND_IN_SYNC << statusShift;
  }
  answer.writeUInt16LE(priorities, Cee.PRIORITIES);
  answer.writeUInt32LE(status, Cee.STATUS);
  return answer;
};
