// Which of the card's packet types a run of headers stands for.
import { PACKET_KINDS, type PacketKind, Ptype } from "@burstline/ice-registers";
import { ETHER_TYPES, type Header, L2tp, typeOffset, whole } from "./header.ts";

const COMMS_ADVICE =
  "the loaded DDP package does not parse it. Install Intel's COMMS package (ice_comms-*.pkg) as " +
  "/lib/firmware/updates/intel/ice/ddp/ice.pkg, and start the card anew";

/** The headers that `PACKET_KINDS` names otherwise, or not at all. */
const NAMES: Readonly<Record<string, string>> = {
  vlan: "",
  gtp_psc: "",
  pppoe_proto_id: "",
  arp_eth_ipv4: "arp",
  ipv6_frag_ext: "frag",
  icmp6: "icmp",
  vxlan: "tunnel",
  geneve: "tunnel",
  nvgre: "tunnel",
  gre: "tunnel",
};

/** The form of a header that has several packet types, if the pattern settles it. */
function formOf({ type, bytes, mask }: Header): string[] {
  if (type === "pfcp" && mask[0] & 1) return [bytes[0] & 1 ? "session" : "node"];
  if (type === "gtpc" && mask.readUInt32BE(4) !== 0) return ["teid"];
  return type === "l2tpv2" && bytes.readUInt16BE(0) & L2tp.CONTROL ? ["control"] : [];
}

function pathOf(headers: readonly Header[]): string[] {
  return headers.slice(1).flatMap((header, index, all) => {
    const isTunnels = header.type === "udp" && NAMES[all[index + 1]?.type] === "tunnel";
    return isTunnels ? [] : [NAMES[header.type] ?? header.type, ...formOf(header)].filter(Boolean);
  });
}

const BY_START = new Map<string, PacketKind[]>();
for (const kind of PACKET_KINDS) {
  for (let length = 0; length <= kind.headers.length; length++) {
    const start = kind.headers.slice(0, length).join();
    BY_START.set(start, [...(BY_START.get(start) ?? []), kind]);
  }
}

const startingWith = (path: readonly string[]): PacketKind[] => BY_START.get(path.join()) ?? [];

function kindsUnder(path: readonly string[]): PacketKind[] {
  const kinds = startingWith(path);
  if (kinds.length > 0 || path.at(-1) !== "sctp") return kinds;
  // SCTP in GTP-U has no type of its own.
  return startingWith(path.slice(0, -1)).filter(({ transport }) => transport === undefined);
}

/** In any package. */
export const hasPacketType = (headers: readonly Header[]): boolean => kindsUnder(pathOf(headers)).length > 0;

/** The first header that only the COMMS package parses. */
export const commsHeaderOf = (headers: readonly Header[]): Header | undefined =>
  headers.find((_, index) => kindsUnder(pathOf(headers.slice(0, index + 1)))[0]?.type >= Ptype.ESP);

function ethernetKinds(last: Header): readonly PacketKind[] {
  const type = whole(last, typeOffset(last));
  if (type === undefined) return PACKET_KINDS;
  return PACKET_KINDS.filter(({ headers: [first] }) =>
    first === "pppoes" ? type === ETHER_TYPES.pppoes : first !== "ipv4" && first !== "ipv6",
  );
}

interface Narrowing {
  /** Only fragments of the last IP header fit. */
  readonly fragments: boolean;
  /** Only packets with no further headers fit. */
  readonly exact: boolean;
}

/** Those of `defined`, the types of the loaded package, that a fitting packet can have. */
export function kindsOf(
  headers: readonly Header[],
  defined: ReadonlySet<number>,
  { fragments, exact }: Narrowing,
): PacketKind[] {
  const last = headers[headers.length - 1];
  const path = pathOf(headers);
  if (fragments && path.at(-1) !== "frag") path.push("frag");
  let kinds = path.length === 0 ? ethernetKinds(last) : kindsUnder(path);
  if (kinds.length === 0) {
    const stranger = headers.find((_, index) => !hasPacketType(headers.slice(0, index + 1))) ?? last;
    stranger.refuse("the card looks into only one tunnel, or into GTP-U inside GRE");
  }
  if (kinds[0].type >= Ptype.GRE_GTPU_IP && path.at(-1) === "gtpu")
    last.refuse("inside GRE, the card finds GTP-U only by the IP header in it: name that too");
  const fewest = Math.min(...kinds.map(({ ips }) => ips.length));
  // The card's number for UDP is that of the innermost header.
  if (exact || (last.type === "udp" && last.mask.some(Boolean)))
    kinds = kinds.filter(({ ips }) => ips.length === fewest);
  const same = kinds.filter((kind) => kind.headers.length === path.length);
  if (exact && same.length > 0 && ["ipv4", "ipv6", "udp"].includes(last.type)) kinds = same;
  const known = kinds.filter(({ type }) => defined.has(type));
  return known.length > 0 ? known : (commsHeaderOf(headers) ?? last).refuse(COMMS_ADVICE);
}
