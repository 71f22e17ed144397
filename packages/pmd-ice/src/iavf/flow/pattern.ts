// What a VF's rules may say of headers, whichever engine they are for.
import { type CheckedItem, FlowError } from "@burstline/ethdev";
import { FLOW_ITEMS } from "@burstline/ethdev/kit";

const L2TP_HAS_LENGTH = 0x40;
const L2TP_FIELD = 2;

const isIp = ({ type }: CheckedItem): boolean => type === "ipv4" || type === "ipv6";

export class Pattern {
  readonly items: readonly CheckedItem[];
  /** The whole of a pattern that is one raw packet. */
  readonly raw: CheckedItem | undefined;
  /** The innermost one. */
  readonly ip: CheckedItem | undefined;
  readonly isTunnelled: boolean;
  readonly last: CheckedItem;

  constructor(items: readonly CheckedItem[]) {
    if (items.length === 0) throw new FlowError("ENOTSUP", { part: "pattern" }, "a VF's rule has to name its headers");
    this.items = items;
    this.raw = items.find(({ raw }) => raw);
    this.ip = items.findLast(isIp);
    this.isTunnelled = items.filter(isIp).length > 1;
    this.last = items[items.length - 1];
    for (const item of items) {
      if (item.ranges.length > 0) this.refuse(item, "the card compares no ranges");
      if (item.raw && !item.raw.packet)
        this.refuse(item, "the card takes only a whole packet and its mask, in hexadecimal");
      if (item.raw && !item.mask.some(Boolean)) this.refuse(item, "its mask selects nothing");
      if (item.type === "eth" && item !== items[0]) this.refuse(item, "a VF's rules do not look into bridged tunnels");
      if (
        item.type === "gtp_psc" &&
        item.fields.includes("pdu_t") &&
        (item.spec[1] >> 4 > 1 || !isWhole(item, "pdu_t"))
      )
        this.refuse(item, "pdu_t is 0 for the downlink, or 1 for the uplink");
    }
  }

  refuse(item: CheckedItem, reason: string): never {
    throw FlowError.ofItem("ENOTSUP", this.items, this.items.indexOf(item), reason);
  }
}

export function isWhole({ type, mask }: CheckedItem, name: string): boolean {
  const { offset, bits } = (FLOW_ITEMS[type].fields as Record<string, { offset: number; bits: number }>)[name];
  return Array.from({ length: bits }, (_, bit) => offset + bit).every((bit) => mask[bit >> 3] & (0x80 >> (bit & 7)));
}

/** L2TPv2's session is two bytes further on if the header has a length. */
export const l2tpSessionField = ({ spec }: CheckedItem): string =>
  spec[0] & L2TP_HAS_LENGTH ? "LEN_SESS_ID" : "SESS_ID";

/** As far as the session, which is all that a rule compares. */
export const l2tpOnTheWire = ({ spec }: CheckedItem): Uint8Array =>
  spec[0] & L2TP_HAS_LENGTH ? spec : Buffer.concat([spec.subarray(0, L2TP_FIELD), spec.subarray(2 * L2TP_FIELD)]);
