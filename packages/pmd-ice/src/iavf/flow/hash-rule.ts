// A rule on how one kind of a VF's packets is hashed. See `iavf_refine_proto_hdrs`.
import { type CheckedItem, FlowError, type FlowRss } from "@burstline/ethdev";
import { type VirtchnlHeaderName, VirtchnlLayout, VirtchnlRssAlgorithm } from "@burstline/ice-registers";
import { type HashedPacket, type HashField, hashedFields, prefixBits } from "../../steering/hash-fields.ts";
import { nameOf, packHeaders, packRaw, type RuleHeader } from "./messages.ts";
import { l2tpSessionField, type Pattern } from "./pattern.ts";

const { RssConfig } = VirtchnlLayout;

const PREFIX = 64;
/** Each field's selector, in the header of the item that it belongs to. */
const SELECTORS: Partial<Record<HashField, string>> = {
  "eth.dst": "DST",
  "eth.src": "SRC",
  "ip.src": "SRC",
  "ip.dst": "DST",
  "ip.checksum": "CHKSUM",
  "l4.src": "SRC_PORT",
  "l4.dst": "DST_PORT",
  "l4.checksum": "CHKSUM",
  gtpu: "TEID",
  pppoe: "SESS_ID",
  pfcp: "SEID",
  l2tpv3: "SESS_ID",
  esp: "SPI",
  ah: "SPI",
};
const ITEM_OF: Readonly<Record<string, string>> = { pppoe: "pppoes", l2tpv3: "l2tpv3oip" };
/** These say which kind of packet it is. */
const TELLING_FIELDS = ["pdu_t", "flags_version"];
/** Linux 6.1 does not count these among Ethernet's packet types, so a rule that names both is for none. */
const NOT_UNDER_ETH = ["esp", "ah", "l2tpv3oip", "pfcp"];
const NARROWING = /^l[34]-/;

/** A virtchnl_rss_cfg. */
export function packHashing(headers: Buffer, symmetric = false): Buffer {
  const bytes = Buffer.concat([headers], RssConfig.SIZE);
  bytes.writeInt32LE(
    VirtchnlRssAlgorithm[symmetric ? "TOEPLITZ_SYMMETRIC" : "TOEPLITZ_ASYMMETRIC"],
    RssConfig.ALGORITHM,
  );
  return bytes;
}

function packetOf({ items, ip, last }: Pattern, types: readonly string[]): HashedPacket {
  const version = ip?.type as HashedPacket["ip"];
  const isFragment =
    last.type === "ipv6_frag_ext" || (last.type === "ipv4" && types.includes("ipv4-frag") && !types.includes("ipv4"));
  const transport = (["tcp", "udp", "sctp"] as const).find((type) => type === last.type);
  return {
    ip: version,
    kind: transport ?? (isFragment ? "frag" : "other"),
    headers: new Set(items.map(({ type }) => type)),
  };
}

function headersOf(pattern: Pattern, given: readonly string[], refuse: (reason: string) => never): RuleHeader[] {
  const { items, ip, last, isTunnelled } = pattern;
  const packet = packetOf(pattern, given);
  // Types that only narrow are about the packets that the pattern names.
  const own = given.every((type) => NARROWING.test(type) && type !== "l4-chksum")
    ? [`${packet.ip}-${packet.kind}`]
    : [];
  const types = [...given, ...own];
  const fields = hashedFields(types, packet);
  const l2tp = types.includes("l2tpv2") ? items.find(({ type }) => type === "l2tpv2") : undefined;
  const prefix = packet.ip === "ipv6" ? prefixBits(types) : undefined;
  if (fields.length === 0 && !l2tp) refuse("none of its types is for the packets of the pattern");
  if (prefix !== undefined && prefix !== PREFIX) refuse(`the only prefix that a VF can hash is l3-pre${PREFIX}`);
  if (isTunnelled && (l2tp || fields.some((field) => /eth|vlan/.test(field))))
    refuse("a rule that names a tunnel's inner IP header hashes only the inner packet");

  const selected = (item: CheckedItem): string[] => {
    if (item === l2tp) return [l2tpSessionField(item)];
    const part = item === ip ? "ip" : item === last && packet.kind === item.type ? "l4" : item.type;
    const its = fields.filter((field) => (ITEM_OF[field] ?? field.split(".")[0]) === part);
    const selectors = its.flatMap((field) => SELECTORS[field] ?? []);
    if (item.type === "eth" && !ip && its.length > 0 && selectors.length === 0) return ["ETHERTYPE"];
    if (item !== ip) return selectors;
    // DPDK's driver has the protocol hashed along with these, and the same rule is to give the same hash.
    const withProtocol =
      /^(tcp|udp|gtpu)$/.test(last.type) && fields.some((field) => /^(ip|l4)\.(src|dst)/.test(field));
    return [...selectors.map((each) => (prefix ? `PREFIX${prefix}_${each}` : each)), ...(withProtocol ? ["PROT"] : [])];
  };
  const only = (name: VirtchnlHeaderName, field: HashField, selector: string): RuleHeader[] =>
    fields.includes(field) ? [{ name, fields: [selector] }] : [];

  return items.flatMap((item, index): RuleHeader[] => {
    const header = { name: nameOf(item), fields: selected(item) };
    const next = items[index + 1]?.type;
    if (item.type === "vlan")
      return next === "vlan" ? [] : [...only("S_VLAN", "s-vlan", "ID"), ...only("C_VLAN", "c-vlan", "ID")];
    if (item.type === "ipv6_frag_ext") return [{ ...header, fields: fields.includes("ip.id") ? ["PKID"] : [] }];
    if (item.type === "ipv4" && item === last) return [header, ...only("IPV4_FRAG", "ip.id", "PKID")];
    // To the PF, all that follows GTP-U is the inner packet, so a rule on the outer one can only be for all of UDP.
    if (/^gtp(u|_psc)$/.test(item.type) && index > items.indexOf(ip as CheckedItem) && !fields.includes("gtpu"))
      return [];
    const isImplied =
      (item.type === "eth" && (isTunnelled || NOT_UNDER_ETH.includes(last.type))) ||
      (item.type === "gtpu" && next === "gtp_psc") ||
      (item.type === "udp" && (next === "pfcp" || (isTunnelled && item !== last)));
    return isImplied && header.fields.length === 0 ? [] : [header];
  });
}

/** With no types of its own, a rule has those that the port has then. */
export function hashRule(pattern: Pattern, action: FlowRss, portTypes: readonly string[]): Buffer {
  const { types = [], func, key, level } = action;
  const refuse = (reason: string): never => {
    throw FlowError.ofAction("ENOTSUP", [action], 0, reason);
  };
  const symmetric = func === "symmetric_toeplitz";
  if (key || level) refuse("a VF's rule takes no key and no level");
  if (func === "simple_xor") refuse("a VF's rule hashes with toeplitz or symmetric_toeplitz");
  if (symmetric && types.some((type) => type.endsWith("-only"))) refuse("a symmetric hash needs both directions");
  if (pattern.raw) return packHashing(packRaw(pattern.raw), symmetric);
  const comparing = pattern.items.find(({ fields }) => fields.some((field) => !TELLING_FIELDS.includes(field)));
  if (comparing) pattern.refuse(comparing, "a rule on hashing is for a kind of packet, and compares no fields");
  return packHashing(packHeaders(headersOf(pattern, types.length > 0 ? types : portTypes, refuse)), symmetric);
}
