// The PF's side of virtchnl. Nothing in a message is trusted.
import { Field, Register, ReturnCode, VirtchnlCap, VirtchnlOp, VirtchnlStatus } from "@burstline/ice-registers";
import { Refusal } from "@burstline/model-kit";
import { MAX_FRAME } from "../limits.ts";
import { log } from "../log.ts";
import { RXDIDS } from "../package/descriptor-profiles.ts";
import { demand } from "../refusal.ts";
import { Stripping } from "../switch/vsi.ts";
import { Dcf } from "./dcf.ts";
import { isMulticast } from "./filters.ts";
import { ALL_HASHES, hashTypesOf } from "./hasher.ts";
import type { VirtchnlMessage } from "./mailbox.ts";
import { LEGACY_PROFILE, PAIR_SIZE } from "./queues.ts";
import type { Session, Vf } from "./vf.ts";

const NOTHING = new Uint8Array();
const VERSION = new Uint8Array(Uint32Array.of(1, 1).buffer);
/** It does not offer REQ_QUEUES, so a VF has the queues of num-queues and no more. */
const OFFERED = Object.values(VirtchnlCap).reduce((all, bit) => all | bit);
const VSI_SRIOV = 6;
const PRIMARY_ADDRESS = 1;
const Promiscuous = { UNICAST: 1, MULTICAST: 2 } as const;

const STATUS_OF: Readonly<Record<number, number>> = {
  [ReturnCode.ENOSPC]: VirtchnlStatus.ERR_NO_MEMORY,
  [ReturnCode.EBADBUF]: VirtchnlStatus.ERR_OPCODE_MISMATCH,
  [ReturnCode.ENOSYS]: VirtchnlStatus.ERR_NOT_SUPPORTED,
};

/** A member of virtchnl_eth_stats that the card does not count is undefined. */
const COUNTERS = [
  ...["GORCL", "UPRCL", "MPRCL", "BPRCL", "RDPC", undefined],
  ...["GOTCL", "UPTCL", "MPTCL", "BPTCL", undefined, "TEPC"],
] as const;

interface Request {
  readonly vf: Vf;
  readonly session: Session;
  readonly data: Buffer;
}

// biome-ignore lint/suspicious/noConfusingVoidType: most answers are only a status
type Handler = (request: Request) => Uint8Array | void;

const wideWords = (...values: bigint[]): Uint8Array => new Uint8Array(BigUint64Array.from(values).buffer);

function sized(data: Buffer, length: number): Buffer {
  demand(data.length === length, "EBADBUF", `it has ${data.length} bytes, not ${length}`);
  return data;
}

/** Most messages start by naming the VSI. */
function ownVsi({ vf, data }: Request): Buffer {
  demand(data.length >= 4, "EBADBUF", "it is cut short");
  demand(data.readUInt16LE(0) === vf.vsi.number, "EPERM", "it names another VSI");
  return data;
}

/** A list has room for one element more than its count, which ends at `countEnd`. */
function elementsOf(data: Buffer, header: number, size: number, countEnd = 4): Buffer[] {
  const count = data.length < header ? 0 : data.readUInt16LE(countEnd - 2);
  demand(count > 0, "EBADBUF", "its list is empty");
  sized(data, header + (count + 1) * size);
  return Array.from({ length: count }, (_, index) => data.subarray(header + index * size, header + (index + 1) * size));
}

const addressesOf = (request: Request): Buffer[] => elementsOf(ownVsi(request), 4, 8);
const addressIn = (element: Buffer): Buffer => element.subarray(0, 6);
const vlansOf = (request: Request): number[] => elementsOf(ownVsi(request), 4, 2).map((id) => id.readUInt16LE(0));

function bytesOf(request: Request, length: number): Buffer {
  const data = sized(ownVsi(request), 4 + length + 1);
  demand(data.readUInt16LE(2) === length, "EINVAL", `it must have ${length} entries`);
  return data.subarray(4, 4 + length);
}

function profilesOf({ device }: Vf): bigint {
  let profiles = 1n << BigInt(LEGACY_PROFILE);
  for (let rxdid = 0; rxdid < RXDIDS; rxdid++) {
    const flags = device.bar.read(Register.GLFLXP_RXDID_FLAGS(rxdid, 0));
    if (flags & Field.GLFLXP_RXDID_FLAGS_FLEXIFLAG_4N_M) profiles |= 1n << BigInt(rxdid);
  }
  return profiles;
}

const switching =
  (change: "enable" | "disable"): Handler =>
  (request) => {
    const data = sized(ownVsi(request), 12);
    request.session.queues[change](data.readUInt32LE(4), data.readUInt32LE(8));
    request.vf.device.host.gatherTxQueues();
  };

const stripping =
  (mode: number): Handler =>
  ({ vf, data }) => {
    sized(data, 0);
    vf.vsi.innerStripping = mode;
  };

function dcfOf({ session }: Request): Dcf {
  demand(session.dcf, "EPERM", "it is not the DCF");
  return session.dcf;
}

const HANDLERS: Partial<Record<keyof typeof VirtchnlOp, Handler>> = {
  CONFIG_VSI_QUEUES(request) {
    const { capabilities, queues } = request.session;
    queues.configure(elementsOf(ownVsi(request), 8, PAIR_SIZE), {
      profiles: capabilities & VirtchnlCap.RX_FLEX_DESC ? profilesOf(request.vf) : undefined,
      mayKeepCrc: (capabilities & VirtchnlCap.CRC) !== 0,
    });
  },
  // The model has no interrupts for queues, so it only checks the map.
  CONFIG_IRQ_MAP(request) {
    for (const data of elementsOf(request.data, 2, 12, 2)) {
      demand(
        ownVsi({ ...request, data }).readUInt16LE(2) <= request.vf.policy.queues,
        "EINVAL",
        "there is no such vector",
      );
      request.session.queues.idsIn(data.readUInt16LE(4) | data.readUInt16LE(6));
    }
  },
  ENABLE_QUEUES: switching("enable"),
  DISABLE_QUEUES: switching("disable"),
  GET_SUPPORTED_RXDIDS: ({ vf }) => wideWords(profilesOf(vf)),

  ADD_ETH_ADDR(request) {
    const elements = addressesOf(request);
    const primaries = elements.filter((element) => element[6] === PRIMARY_ADDRESS && !isMulticast(element));
    const others = elements.filter((element) => !primaries.includes(element));
    request.vf.filters.addAddresses(others.map(addressIn), primaries.map(addressIn).at(-1));
  },
  DEL_ETH_ADDR: (request) => request.vf.filters.removeAddresses(addressesOf(request).map(addressIn)),
  ADD_VLAN: (request) => request.vf.filters.addVlans(vlansOf(request)),
  DEL_VLAN: (request) => request.vf.filters.removeVlans(vlansOf(request)),
  ENABLE_VLAN_STRIPPING: stripping(Stripping.REPORT),
  DISABLE_VLAN_STRIPPING: stripping(Stripping.KEEP),
  CONFIG_PROMISCUOUS_MODE(request) {
    const flags = sized(ownVsi(request), 4).readUInt16LE(2);
    request.vf.filters.setPromiscuous((flags & Promiscuous.UNICAST) !== 0, (flags & Promiscuous.MULTICAST) !== 0);
  },

  CONFIG_RSS_KEY: (request) => request.vf.vsi.rssKey.set(bytesOf(request, request.vf.vsi.rssKey.length)),
  CONFIG_RSS_LUT(request) {
    const { vsi, policy } = request.vf;
    const table = bytesOf(request, vsi.rssTable.length);
    demand(Math.max(...table) < policy.queues, "EINVAL", `num-queues is ${policy.queues}`);
    vsi.rssTable.set(table);
  },
  GET_RSS_HENA_CAPS: () => wideWords(ALL_HASHES),
  SET_RSS_HENA({ session, data }) {
    session.hashTypes = hashTypesOf(sized(data, 8).readBigUInt64LE(0));
  },

  GET_STATS(request) {
    sized(ownVsi(request), 12);
    const { vsi, device } = request.vf;
    const word = (register: number): bigint => BigInt(device.bar.read(register) >>> 0);
    const counts = COUNTERS.map((name) => {
      if (name === undefined) return 0n;
      const register = Register[`GLV_${name}` as "GLV_RDPC"](vsi.number);
      return word(register) | (name.endsWith("L") ? word(register + 4) << 32n : 0n);
    });
    return wideWords(...counts);
  },

  DCF_GET_VSI_MAP: (request) => dcfOf(request).vsiMap(),
  DCF_GET_PKG_INFO: (request) => dcfOf(request).packageInfo(),
  DCF_DISABLE(request) {
    dcfOf(request).end();
    request.session.dcf = undefined;
  },
};

/** A virtchnl_vf_resource, with its one VSI. A driver of version 1.0 asks for nothing. */
function grantResources(vf: Vf, data: Buffer): Buffer {
  const { id, policy, vsi, device } = vf;
  const wanted = data.length === 0 ? VirtchnlCap.L2 | VirtchnlCap.VLAN : sized(data, 4).readInt32LE(0);
  const asDcf = (wanted & VirtchnlCap.DCF) !== 0;
  demand(!asDcf || (id === 0 && policy.trusted), "EPERM", "only VF 0 can be the DCF, and only if it is trusted");
  demand(!asDcf || device.pipeline.loaded, "EPERM", "there is no DCF in Safe Mode");
  const session = vf.beginSession((wanted & OFFERED) | VirtchnlCap.L2);
  if (!asDcf) session.dcf?.end();
  session.dcf = asDcf ? (session.dcf ?? new Dcf(vf)) : undefined;
  const resources = Buffer.alloc(36);
  for (const [index, half] of [1, policy.queues, policy.queues + 1, MAX_FRAME].entries())
    resources.writeUInt16LE(half, 2 * index);
  const words = [
    session.capabilities,
    vsi.rssKey.length,
    vsi.rssTable.length,
    vsi.number | (policy.queues << 16),
    VSI_SRIOV,
  ];
  for (const [index, word] of words.entries()) resources.writeInt32LE(word, 8 + 4 * index);
  resources.set(vf.filters.own, 30);
  return resources;
}

const NAMES = new Map(
  Object.entries(VirtchnlOp).map(([name, code]) => [code as number, name as keyof typeof VirtchnlOp]),
);

function carryOut(vf: Vf, name: keyof typeof VirtchnlOp | undefined, data: Buffer): void {
  const { session, mailbox } = vf;
  const reply = (bytes: Uint8Array): void => mailbox.send(VirtchnlOp[name as "VERSION"], VirtchnlStatus.SUCCESS, bytes);
  if (name === "RESET_VF") {
    vf.reset();
  } else if (name === "VERSION") {
    // A driver says this first, so any earlier one has gone, perhaps without a word.
    sized(data, VERSION.length);
    vf.endSession();
    reply(VERSION);
  } else if (name === "GET_VF_RESOURCES") {
    reply(grantResources(vf, data));
    vf.reportLink();
  } else {
    demand(session, "EPERM", "it has not asked for its resources");
    const request = { vf, session, data };
    const handler = name && HANDLERS[name];
    if (name === "DCF_CMD_DESC") dcfOf(request).takeDescriptor(data);
    else if (name === "DCF_CMD_BUFF") dcfOf(request).takeBuffer(data);
    else if (handler) reply(handler(request) ?? NOTHING);
    else throw new Refusal("ENOSYS", ReturnCode.ENOSYS, "the model does not have it");
  }
}

export function answer(vf: Vf, { operation, data }: VirtchnlMessage): void {
  const name = NAMES.get(operation);
  try {
    carryOut(vf, name, data);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    log.debug(`VF ${vf.id}: ${name ?? `operation ${operation}`} is refused with ${error.message}`);
    vf.mailbox.send(operation, STATUS_OF[error.code] ?? VirtchnlStatus.ERR_PARAM, NOTHING);
  }
}
