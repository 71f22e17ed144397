// Data Center Bridging, as a driver sets it while the firmware's agent is off.
import { CODE_POINTS, type DscpTables } from "../dcb/dcb.ts";
import type { Device } from "../device.ts";
import { Algorithm, CLASSES, type DcbSettings, DEFAULT_DCB, unpackClasses } from "../lldp/dcbx.ts";
import { organizationValue, tlvsOf } from "../lldp/tlv.ts";
import { demand, part } from "../refusal.ts";
import type { Handler } from "./command.ts";

const PfcMode = { VLAN: 1, DSCP: 2 } as const;
const Ets = { PRIORITIES: 4, SHARES: 8, NODES: 32, SIZE: 64 } as const;

/** An organization and a subtype. Those of L3 QoS are Intel's own, and never go on the wire. */
const Kind = { ETS: 0x0080c2_09, PFC: 0x0080c2_0b, DSCP: 0xffffff_41, DSCP_ETS: 0xffffff_43, DSCP_PFC: 0xffffff_44 };
/** In the command's flags, and in those that say which of them are valid. */
const APPLY_DEFAULTS = 1;
const IPV6_TABLE = 80;

function settingsIn(ets: Buffer | undefined, pfc: Buffer | undefined): DcbSettings {
  const settings = { ...DEFAULT_DCB, pfc: pfc ? part(pfc, 1, 1)[0] : 0 };
  if (ets === undefined) return settings;
  const classOf = unpackClasses(part(ets, 1, 4));
  const [shares, algorithms] = [[...part(ets, 5, CLASSES)], [...part(ets, 5 + CLASSES, CLASSES)]];
  const shared = shares.reduce((sum, share, each) => sum + (algorithms[each] === Algorithm.ETS ? share : 0), 0);
  demand(Math.max(...classOf) < CLASSES, "EINVAL", `the port has ${CLASSES} traffic classes`);
  demand(shared === 100 || !algorithms.includes(Algorithm.ETS), "EINVAL", "the ETS shares must add up to 100");
  return { ...settings, classOf, shares, algorithms };
}

function dscpTablesIn(value: Buffer): DscpTables {
  const [ipv4, ipv6] = [0, IPV6_TABLE].map((at) => Uint8Array.from(part(value, at, CODE_POINTS)));
  demand(Math.max(...ipv4, ...ipv6) < CLASSES, "EINVAL", `the port has ${CLASSES} priorities`);
  return { ipv4, ipv6 };
}

function demandDriversTurn({ lldp }: Device): void {
  demand(!lldp.dcbxRunning, "EPERM", "the firmware's agent has charge of DCB");
}

export const setLocalMib: Handler = ({ params, buffer }, device) => {
  const { dcb } = device;
  demandDriversTurn(device);
  const tlvs = tlvsOf(part(buffer, 0, params.readUInt16LE(2)));
  demand(tlvs, "EINVAL", "a TLV runs past the end of the MIB");
  const find = (kind: number): Buffer | undefined => organizationValue(tlvs, kind, 0);
  const tables = find(Kind.DSCP);
  demand(dcb.byDscp || tables === undefined, "EINVAL", "a DSCP table needs the DSCP mode");
  const [ets, pfc] = dcb.byDscp ? [Kind.DSCP_ETS, Kind.DSCP_PFC] : [Kind.ETS, Kind.PFC];
  dcb.configure(settingsIn(find(ets), find(pfc)), tables && dscpTablesIn(tables));
  params[0] = 0;
};

export const setParameters: Handler = ({ params }, device) => {
  demandDriversTurn(device);
  if (params[0] & params[1] & APPLY_DEFAULTS) device.dcb.reset();
};

export const getPfcMode: Handler = ({ params }, { dcb }) => {
  params[0] = dcb.byDscp ? PfcMode.DSCP : PfcMode.VLAN;
};

export const setPfcMode: Handler = ({ params }, device) => {
  demandDriversTurn(device);
  demand(params[0] === PfcMode.VLAN || params[0] === PfcMode.DSCP, "EINVAL", "there is no such PFC mode");
  const byDscp = params[0] === PfcMode.DSCP;
  if (byDscp !== device.dcb.byDscp) device.dcb.setMode(byDscp);
};

export const queryPortEts: Handler = ({ params, sender }, { dcb, function: { scheduler } }) => {
  // The DCF cannot see the tree, so it names no node.
  demand(sender === "DCF" || scheduler.node(params.readUInt32LE(0)).layer === 0, "EINVAL", "that node is not a port");
  const answer = Buffer.alloc(Ets.SIZE);
  answer[0] = dcb.classes;
  answer.writeUInt32LE(
    dcb.classOf.reduce((bits, each, priority) => bits | (each << (3 * priority)), 0),
    Ets.PRIORITIES,
  );
  answer.set(dcb.settings.shares, Ets.SHARES);
  for (let each = 0; each < CLASSES; each++) {
    const teid = dcb.classes & (1 << each) ? scheduler.classNode(each).teid : 0xffff_ffff;
    answer.writeUInt32LE(teid, Ets.NODES + 4 * each);
  }
  return answer;
};
