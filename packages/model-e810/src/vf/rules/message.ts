// Reads the headers and the actions of a VF's rule.
import { VirtchnlAction, VirtchnlHeader, type VirtchnlHeaderName, VirtchnlLayout } from "@burstline/ice-registers";
import { Filter } from "../../flow/filter.ts";
import { demand } from "../../refusal.ts";
import type { RuleOwner } from "./owner.ts";

const { Headers, Header, MaskedHeader, Raw, Rule, Action } = VirtchnlLayout;

export interface GivenHeader {
  readonly name: VirtchnlHeaderName;
  /** Those that its selector names. A masked header has none. */
  readonly fields: readonly string[];
  readonly spec: Buffer;
  /** Only a masked header has one. */
  readonly mask: Buffer;
}

export interface RawPacket {
  readonly spec: Buffer;
  readonly mask: Buffer;
}

const NAMES = new Map(Object.entries(VirtchnlHeader).map(([name, { type }]) => [type, name as VirtchnlHeaderName]));

function elementsOf(bytes: Buffer, count: number, { SIZE, MOST }: { SIZE: number; MOST: number }): Buffer[] {
  demand(count >= 0 && count <= MOST, "EINVAL", `it cannot have ${count} headers or actions`);
  return Array.from({ length: count }, (_, index) => bytes.subarray(index * SIZE, (index + 1) * SIZE));
}

function headerIn(vf: RuleOwner, bytes: Buffer): GivenHeader {
  const name = NAMES.get(bytes.readInt32LE(Header.TYPE));
  demand(name && !vf.device.host.driver.lacks.includes(name), "EINVAL", "it has a header that the PF does not know");
  const selector = bytes.readUInt32LE(Header.SELECTOR);
  const fields = VirtchnlHeader[name].fields.filter((_, bit) => selector & (1 << bit));
  return { name, fields, spec: bytes.subarray(Header.SPEC, Header.SIZE), mask: bytes.subarray(MaskedHeader.MASK) };
}

/** `bytes` start with a virtchnl_proto_hdrs. */
export function readHeaders(vf: RuleOwner, bytes: Buffer): GivenHeader[] | RawPacket {
  const count = bytes.readUInt32LE(Headers.COUNT);
  if (count > 0) return elementsOf(bytes.subarray(Headers.FIRST), count, Header).map((each) => headerIn(vf, each));
  const length = bytes.readUInt16LE(Raw.LENGTH);
  demand(!vf.device.host.driver.lacks.includes("raw"), "EINVAL", "the PF has no raw rules");
  demand(bytes[Headers.TUNNEL_LEVEL] === 0 && length > 0 && length <= Raw.MOST, "EINVAL", "it has no raw packet");
  return { spec: bytes.subarray(Raw.SPEC, Raw.SPEC + length), mask: bytes.subarray(Raw.MASK, Raw.MASK + length) };
}

export function readMaskedHeaders(vf: RuleOwner, bytes: Buffer): GivenHeader[] {
  const count = bytes.readUInt32LE(Headers.COUNT) - Header.MOST;
  return elementsOf(bytes.subarray(Headers.FIRST), count, MaskedHeader).map((each) => headerIn(vf, each));
}

export interface GivenAction {
  readonly type: number;
  readonly queue: number;
  readonly region: number;
  readonly mark: number;
}

export function readActions({ policy }: RuleOwner, rule: Buffer): GivenAction[] {
  return elementsOf(rule.subarray(Rule.ACTIONS), rule.readUInt32LE(Rule.ACTION_COUNT), Action).map((bytes) => {
    const [type, queue] = [bytes.readInt32LE(Action.TYPE), bytes.readUInt16LE(Action.QUEUE)];
    demand(!steers({ type }) || queue < policy.queues, "EINVAL", `num-queues is ${policy.queues}`);
    const region = type === VirtchnlAction.Q_REGION ? bytes[Action.REGION] : 0;
    return { type, queue, region, mark: bytes.readInt32LE(Action.MARK) };
  });
}

export const steers = ({ type }: { type: number }): boolean =>
  type === VirtchnlAction.QUEUE || type === VirtchnlAction.Q_REGION;

const Priority = { QUEUE: 3 << 3, FLOW_ID: 3 << 25 } as const;
const DROP = 1 << 8;

/** The descriptor that a PF's driver would program. A region has two to the power of `region` queues. */
export function filterOf(fate: GivenAction, mark?: number): Filter {
  const queues = steers(fate) ? Priority.QUEUE | (fate.region & 0x7) : 0;
  const second = fate.type === VirtchnlAction.DROP ? DROP : queues;
  return new Filter(
    Int32Array.of(steers(fate) ? fate.queue : 0, second, mark === undefined ? 0 : Priority.FLOW_ID, mark ?? 0),
  );
}
