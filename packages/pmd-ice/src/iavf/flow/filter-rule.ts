// A rule for the VF's share of the flow director. See `iavf_fdir_parse_pattern` and `ice_vc_fdir_parse_pattern`.
import { IpProtocol } from "@burstline/core";
import { type CheckedItem, FlowError, type FlowItemType } from "@burstline/ethdev";
import { VirtchnlAction } from "@burstline/ice-registers";
import type { Actions, Fate } from "../../flow/actions.ts";
import { MORE_FRAGMENTS } from "../../flow/header.ts";
import { nameOf, packHeaders, packRaw, packRule, type RuleAction, type RuleHeader } from "./messages.ts";
import { isWhole, l2tpOnTheWire, l2tpSessionField, type Pattern } from "./pattern.ts";

const PORTS = { src: "SRC_PORT", dst: "DST_PORT" };
const ADDRESSES = { src: "SRC", dst: "DST" };
/** Each field that a filter can have, and its selector. One with none only says what kind of packet it is. */
const FIELDS: Partial<Record<FlowItemType, Readonly<Record<string, string | undefined>>>> = {
  eth: { ...ADDRESSES, type: "ETHERTYPE" },
  ipv4: { ...ADDRESSES, tos: "DSCP", ttl: "TTL", proto: "PROT", fragment_offset: undefined },
  ipv6: { ...ADDRESSES, tc: "TC", hop: "HOP_LIMIT", proto: "PROT" },
  ipv6_frag_ext: { frag_data: undefined },
  tcp: PORTS,
  udp: PORTS,
  sctp: PORTS,
  gre: {},
  gtpu: { teid: "TEID" },
  gtp_psc: { pdu_t: undefined, qfi: "QFI" },
  l2tpv2: { flags_version: undefined, session_id: "SESS_ID" },
  ppp: {},
  l2tpv3oip: { session_id: "SESS_ID" },
  esp: { spi: "SPI" },
  ah: { spi: "SPI" },
  pfcp: { s_field: "S_FIELD" },
};
const PROTOCOL_AT = { ipv4: 9, ipv6: 6 } as Partial<Record<FlowItemType, number>>;
const PROTOCOLS: Partial<Record<FlowItemType, number>> = {
  tcp: IpProtocol.TCP,
  udp: IpProtocol.UDP,
  sctp: IpProtocol.SCTP,
};
const IP_TYPES = [0x0800, 0x86dd];
const ETHER_TYPE_AT = 12;

const halfOf = (bytes: Uint8Array, at: number): number => (bytes[at] << 8) | bytes[at + 1];

function selectorsOf(pattern: Pattern, item: CheckedItem): string[] {
  const { items, ip, isTunnelled, last } = pattern;
  const known = FIELDS[item.type] ?? pattern.refuse(item, "a VF's flow director has no such header");
  return item.fields.flatMap((field) => {
    if (!(field in known)) pattern.refuse(item, `a VF's flow director cannot compare ${field}`);
    const selector = known[field];
    if (selector === undefined) return [];
    if (!isWhole(item, field)) pattern.refuse(item, `a VF's flow director compares all of ${field} or none`);
    // The PF has room for the addresses and ports of one packet.
    if (isTunnelled && items.indexOf(item) < items.indexOf(ip as CheckedItem))
      pattern.refuse(item, "a rule that names a tunnel's inner IP header compares only the inner packet");
    if (item.type === "udp" && item !== last) pattern.refuse(item, `its ports cannot be compared before ${last.type}`);
    return [item.type === "l2tpv2" ? l2tpSessionField(item) : selector];
  });
}

function isFragment(pattern: Pattern, item: CheckedItem): boolean {
  const more = MORE_FRAGMENTS[item.type];
  if (!more?.field || !item.fields.includes(more.field)) return item.type === "ipv6_frag_ext";
  if (halfOf(item.spec, more.at) !== more.bit || halfOf(item.mask, more.at) !== more.bit)
    pattern.refuse(item, `${more.field} can only have spec and mask 0x${more.bit.toString(16)}, for any fragment`);
  if (item !== pattern.last || pattern.isTunnelled)
    pattern.refuse(item, "a fragment is the outer packet, and ends the pattern");
  return true;
}

function specOf(item: CheckedItem): Uint8Array {
  if (item.type === "l2tpv2") return l2tpOnTheWire(item);
  if (item.type === "ipv6_frag_ext") return Uint8Array.of(0, 0, 0, 1);
  // The PF reads the QFI a byte earlier than a frame has it.
  return item.type === "gtp_psc" ? item.spec.subarray(1) : item.spec;
}

function checkKind(pattern: Pattern): void {
  const { items, last } = pattern;
  if (last.type === "pfcp" && last.fields.length === 0) pattern.refuse(last, "it needs s_field");
  if (last.type === "eth" && IP_TYPES.includes(halfOf(last.spec, ETHER_TYPE_AT)))
    pattern.refuse(last, "name the IP header, and not its EtherType");
  const l2tp = items.find(({ type }) => type === "l2tpv2");
  if (l2tp?.fields.includes("session_id") && !l2tp.fields.includes("flags_version"))
    pattern.refuse(l2tp, "it needs its type, which says where session_id is");
}

function headersOf(pattern: Pattern): RuleHeader[] {
  const { items, last } = pattern;
  checkKind(pattern);
  const headers = items.map(
    (item): RuleHeader => ({ name: nameOf(item), fields: selectorsOf(pattern, item), spec: specOf(item) }),
  );
  if (items[0].type !== "eth") headers.unshift({ name: "ETH", fields: [] });
  // A profile has to compare something, so these two kinds of rule get a field that all of their packets have alike.
  if (items.filter((item) => isFragment(pattern, item)).length > 0) {
    headers[0] = { ...headers[0], fields: [...headers[0].fields, "ETHERTYPE"] };
    if (last.type === "ipv4") headers.push({ name: "IPV4_FRAG", fields: [], spec: last.spec });
  }
  if (headers.some(({ fields }) => fields.length > 0)) return headers;
  const ip = items.at(-2);
  const [at, protocol] = [ip && PROTOCOL_AT[ip.type], PROTOCOLS[last.type]];
  if (!ip || !at || !protocol)
    throw new FlowError(
      "ENOTSUP",
      { part: "pattern" },
      "a VF's flow director needs a field to compare, or a pattern that ends in tcp, udp or sctp",
    );
  return headers.with(-2, { name: nameOf(ip), fields: ["PROT"], spec: ip.spec.with(at, protocol) });
}

/** `regionOf` gives the size of a group of queues, which the two kinds of rule count differently. */
export function fateAction(fate: Fate, regionOf: (power: number) => number): RuleAction {
  if (fate.kind !== "queues") return { type: fate.kind === "drop" ? VirtchnlAction.DROP : VirtchnlAction.PASSTHRU };
  if (fate.power === 0) return { type: VirtchnlAction.QUEUE, value: fate.first };
  return { type: VirtchnlAction.Q_REGION, value: fate.first, region: regionOf(fate.power) };
}

export function filterRule(pattern: Pattern, { fate, mark }: Actions): Buffer {
  const marking = mark === undefined ? [] : [{ type: VirtchnlAction.MARK, value: mark }];
  const headers = pattern.raw ? packRaw(pattern.raw) : packHeaders(headersOf(pattern));
  return packRule(headers, [fateAction(fate, (power) => power), ...marking]);
}
