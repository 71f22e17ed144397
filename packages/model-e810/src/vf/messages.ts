// The PF's side of virtchnl. Nothing in a message is trusted.
import {
  Field,
  Register,
  ReturnCode,
  VirtchnlCap,
  VirtchnlOp,
  VirtchnlPtp,
  VirtchnlStatus,
} from "@burstline/ice-registers";
import { Refusal } from "@burstline/model-kit";
import { MAX_FRAME } from "../limits.ts";
import { log } from "../log.ts";
import { RXDIDS } from "../package/descriptor-profiles.ts";
import { demand } from "../refusal.ts";
import { Stripping } from "../switch/vsi.ts";
import { Dcf } from "./dcf.ts";
import { isMulticast } from "./filters.ts";
import type { VirtchnlMessage } from "./mailbox.ts";
import { checkMessage, type Operation } from "./message-checks.ts";
import { setOuterVlan } from "./outer-vlan.ts";
import { PTP_HANDLERS } from "./ptp-messages.ts";
import { QOS_HANDLERS } from "./qos-messages.ts";
import { LEGACY_PROFILE } from "./queues.ts";
import { forOwnVsi, type Handler, type Handlers, type Request } from "./request.ts";
import { ALL_HASHES } from "./rules/hashing.ts";
import type { Vf } from "./vf.ts";
import { VLAN_HANDLERS, withOneVlanVersion } from "./vlans.ts";

const NOTHING = new Uint8Array();
const VSI_SRIOV = 6;
const PRIMARY_ADDRESS = 1;
const Promiscuous = { UNICAST: 1, MULTICAST: 2 } as const;

/** A member of virtchnl_eth_stats that the card does not count is undefined. */
const COUNTERS = [
  ...["GORCL", "UPRCL", "MPRCL", "BPRCL", "RDPC", undefined],
  ...["GOTCL", "UPTCL", "MPTCL", "BPTCL", undefined, "TEPC"],
] as const;

const versionWith = (minor: number): Uint8Array => new Uint8Array(Uint32Array.of(1, minor).buffer);
const wideWords = (...values: bigint[]): Uint8Array => new Uint8Array(BigUint64Array.from(values).buffer);

const addressIn = (element: Buffer): Buffer => element.subarray(0, 6);

/** A key or a table, which has to be given whole. */
function bytesOf({ elements }: Request, length: number): Buffer {
  demand(elements.length === length, "EINVAL", `it must have ${length} entries`);
  return Buffer.concat(elements);
}

function profilesOf({ device }: Vf): bigint {
  let profiles = 1n << BigInt(LEGACY_PROFILE);
  for (let rxdid = 0; rxdid < RXDIDS; rxdid++) {
    const flags = device.bar.read(Register.GLFLXP_RXDID_FLAGS(rxdid, 0));
    if (flags & Field.GLFLXP_RXDID_FLAGS_FLEXIFLAG_4N_M) profiles |= 1n << BigInt(rxdid);
  }
  return profiles;
}

const switching = (change: "enable" | "disable"): Handler =>
  forOwnVsi(({ vf, session, data }) => {
    const [rx, tx] = [data.readUInt32LE(4), data.readUInt32LE(8)];
    demand(rx | tx, "EINVAL", "it names no queue");
    session.queues[change](rx, tx);
    vf.device.host.gatherTxQueues();
  });

function dcfOf({ session }: Request): Dcf {
  demand(session.dcf, "EPERM", "it is not the DCF");
  return session.dcf;
}

const HANDLERS: Handlers = {
  ...VLAN_HANDLERS,
  ...PTP_HANDLERS,
  ...QOS_HANDLERS,
  CONFIG_VSI_QUEUES: forOwnVsi(({ vf, session: { capabilities, ptpCapabilities = 0, queues }, elements }) =>
    queues.configure(elements, {
      profiles: capabilities & VirtchnlCap.RX_FLEX_DESC ? profilesOf(vf) : undefined,
      mayKeepCrc: (capabilities & VirtchnlCap.CRC) !== 0,
      clock: ptpCapabilities & VirtchnlPtp.RX_TSTAMP ? vf.device.clock : undefined,
      doubleVlan: vf.doubleVlan,
      ringsByPlace: vf.device.host.driver.ringsByPlace,
    }),
  ),
  CONFIG_IRQ_MAP: ({ session, elements }) => session.queues.mapVectors(elements),
  ENABLE_QUEUES: switching("enable"),
  DISABLE_QUEUES: switching("disable"),
  GET_SUPPORTED_RXDIDS: ({ vf }) => wideWords(profilesOf(vf)),

  ADD_ETH_ADDR: forOwnVsi(({ vf, elements }) => {
    const primaries = elements.filter((element) => element[6] === PRIMARY_ADDRESS && !isMulticast(element));
    const others = elements.filter((element) => !primaries.includes(element));
    vf.filters.addAddresses(others.map(addressIn), primaries.map(addressIn).at(-1));
  }),
  DEL_ETH_ADDR: forOwnVsi(({ vf, elements }) => vf.filters.removeAddresses(elements.map(addressIn))),
  CONFIG_PROMISCUOUS_MODE: forOwnVsi(({ vf, data }) => {
    const flags = data.readUInt16LE(2);
    if (vf.device.host.driver.hidesRefusals && !vf.policy.mayBePromiscuous) return;
    vf.filters.setPromiscuous((flags & Promiscuous.UNICAST) !== 0, (flags & Promiscuous.MULTICAST) !== 0);
  }),

  CONFIG_RSS_KEY: forOwnVsi((request) => request.vf.vsi.rssKey.set(bytesOf(request, request.vf.vsi.rssKey.length))),
  CONFIG_RSS_LUT: forOwnVsi((request) => {
    const { vsi, policy } = request.vf;
    const table = bytesOf(request, vsi.rssTable.length);
    demand(Math.max(...table) < policy.queues, "EINVAL", `num-queues is ${policy.queues}`);
    vsi.rssTable.set(table);
  }),
  GET_RSS_HENA_CAPS: () => wideWords(ALL_HASHES),
  SET_RSS_HENA: ({ session, data }) => session.hashing.setMask(data.readBigUInt64LE(0)),

  ADD_RSS_CFG: ({ vf, session, data }) => session.hashing.change(vf, data, true),
  DEL_RSS_CFG: ({ vf, session, data }) => session.hashing.change(vf, data, false),
  ADD_FDIR_FILTER: forOwnVsi(({ vf, session, data }) => session.director.add(vf, data)),
  DEL_FDIR_FILTER: forOwnVsi(({ session, data }) => session.director.remove(data)),
  FLOW_SUBSCRIBE: forOwnVsi(({ vf, data }) => vf.device.host.subscriptions.add(vf, data)),
  FLOW_UNSUBSCRIBE: forOwnVsi(({ vf, data }) => vf.device.host.subscriptions.remove(vf, data)),

  GET_STATS: forOwnVsi(({ vf: { vsi, device } }) => {
    const word = (register: number): bigint => BigInt(device.bar.read(register) >>> 0);
    const counts = COUNTERS.map((name) => {
      if (name === undefined) return 0n;
      const register = Register[`GLV_${name}` as "GLV_RDPC"](vsi.number);
      return word(register) | (name.endsWith("L") ? word(register + 4) << 32n : 0n);
    });
    return wideWords(...counts);
  }),

  DCF_GET_VSI_MAP: (request) => dcfOf(request).vsiMap(),
  DCF_GET_PKG_INFO: (request) => dcfOf(request).packageInfo(),
  DCF_VLAN_OFFLOAD: setOuterVlan,
  DCF_DISABLE(request) {
    dcfOf(request).end();
    request.session.dcf = undefined;
  },
};

/** A virtchnl_vf_resource, with its one VSI. A driver of version 1.0 asks for nothing. */
function grantResources(vf: Vf, data: Buffer): Buffer {
  const { id, policy, vsi, device } = vf;
  demand(data.length === (vf.sendsCapabilities ? 4 : 0), "EINVAL", "its length is not that of the agreed version");
  const asked = vf.sendsCapabilities ? data.readInt32LE(0) : VirtchnlCap.VLAN;
  const wanted = withOneVlanVersion(vf, asked & device.host.driver.capabilities);
  const asDcf = (wanted & VirtchnlCap.DCF) !== 0;
  demand(!asDcf || (id === 0 && policy.trusted), "EPERM", "only VF 0 can be the DCF, and only if it is trusted");
  demand(!asDcf || device.pipeline.loaded, "EPERM", "there is no DCF in Safe Mode");
  const session = vf.beginSession(wanted | VirtchnlCap.L2);
  // See `ice_vf_init_vlan_stripping` and `ice_vf_vsi_cfg_dvm_legacy_vlan_mode`.
  if (!vf.hasNoVlans) vsi.innerStripping = wanted & VirtchnlCap.VLAN ? Stripping.REPORT : Stripping.KEEP;
  vf.filters.takesAllVlans = (asked & VirtchnlCap.VLAN) !== 0 && !(wanted & (VirtchnlCap.VLAN | VirtchnlCap.VLAN_V2));
  if (!asDcf) session.dcf?.end();
  session.dcf = asDcf ? (session.dcf ?? new Dcf(vf)) : undefined;
  const resources = Buffer.alloc(36);
  for (const [index, half] of [1, policy.queues, policy.queues + 1, MAX_FRAME].entries())
    resources.writeUInt16LE(half, 2 * index);
  const words = [
    session.capabilities,
    vsi.rssKey.length,
    vsi.rssTable.length,
    vf.vsiId | (policy.queues << 16),
    VSI_SRIOV,
  ];
  for (const [index, word] of words.entries()) resources.writeInt32LE(word, 8 + 4 * index);
  resources.set(vf.filters.own, 30);
  return resources;
}

const NAMES = new Map(Object.entries(VirtchnlOp).map(([name, code]) => [code as number, name as Operation]));

function carryOut(vf: Vf, name: Operation | undefined, data: Buffer): void {
  const { session, mailbox } = vf;
  const reply = (bytes: Uint8Array): void => mailbox.send(VirtchnlOp[name as "VERSION"], VirtchnlStatus.SUCCESS, bytes);
  const elements = checkMessage(name, data, session?.capabilities ?? 0);
  if (name === "RESET_VF") {
    vf.reset();
  } else if (name === "VERSION") {
    // A driver says this first, so any earlier one has gone, perhaps without a word.
    vf.endSession();
    vf.sendsCapabilities = data.equals(versionWith(1));
    reply(versionWith(data.equals(versionWith(0)) ? 0 : 1));
  } else if (name === "GET_VF_RESOURCES") {
    reply(grantResources(vf, data));
    vf.reportLink();
  } else {
    demand(session, "EPERM", "it has not asked for its resources");
    const request = { vf, session, data, elements };
    const handler = name && !vf.device.host.driver.lacksMessages.includes(name) ? HANDLERS[name] : undefined;
    if (name === "DCF_CMD_DESC") dcfOf(request).takeDescriptor(data);
    else if (name === "DCF_CMD_BUFF") dcfOf(request).takeBuffer(data);
    else if (handler) reply(handler(request) ?? NOTHING);
    else throw new Refusal("ENOSYS", ReturnCode.ENOSYS, "the model does not have it");
    // As `ice_vc_process_vf_msg` does. DPDK's DCF learns the link's speed in no other way.
    if (name === "ENABLE_QUEUES") vf.reportLink();
  }
}

export function answer(vf: Vf, { operation, data }: VirtchnlMessage): void {
  const name = NAMES.get(operation);
  try {
    carryOut(vf, name, data);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    log.debug(`VF ${vf.id}: ${name ?? `operation ${operation}`} is refused with ${error.message}`);
    const status = error.code === ReturnCode.ENOSYS ? VirtchnlStatus.ERR_NOT_SUPPORTED : VirtchnlStatus.ERR_PARAM;
    vf.mailbox.send(operation, status, NOTHING);
  }
}
