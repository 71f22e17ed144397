// Which words of a packet are hashed. The places are those of Intel's `ice_flds_info`.
import type { FlowRss } from "@burstline/ethdev";
import { type PacketKind, Protocol } from "@burstline/ice-registers";
import { type HashedPacket, type HashField, hashedFields, prefixBits } from "./hash-fields.ts";
import { type MaskedWord, WHOLE } from "./word-masks.ts";

export type HashTypes = NonNullable<FlowRss["types"]>;

export interface HashInput {
  readonly words: readonly MaskedWord[];
  /** For a symmetric hash, the position of the word that is folded into each, or -1. */
  readonly partners: readonly number[];
}

/** What a rule's pattern says of the packets that it is for. */
export interface HashScope {
  /** Which IP header is hashed, counted from the outermost. */
  readonly depth: number;
  readonly items: readonly string[];
  /** The number of the transport is hashed too, before the addresses. */
  readonly withProtocol: boolean;
  /** The types may choose the id of a fragment. */
  readonly withId: boolean;
}

const IP = {
  ipv4: {
    protocols: [Protocol.IPV4, Protocol.INNER_IPV4, Protocol.INNERMOST_IPV4],
    source: 12,
    length: 4,
    next: { offset: 8, mask: 0x00ff },
  },
  ipv6: {
    protocols: [Protocol.IPV6, Protocol.INNER_IPV6, Protocol.INNERMOST_IPV6],
    source: 8,
    length: 16,
    next: { offset: 6, mask: 0xff00 },
  },
} as const;
const KINDS = ["frag", "udp", "tcp", "sctp"] as const;
const TRANSPORTS = {
  tcp: { protocol: Protocol.TCP, checksum: [16, 16] },
  udp: { protocol: Protocol.UDP, checksum: [6, 16] },
  sctp: { protocol: Protocol.SCTP, checksum: [8, 32] },
} as const;
const FIRST_TAG = 14;

/** Where a source or a destination starts that the other follows, and how long each is. */
const PAIRS = new Map<number, readonly [offset: number, length: number]>([
  ...[Protocol.MAC, Protocol.INNER_MAC].map((protocol) => [protocol, [0, 6]] as const),
  ...Object.values(IP).flatMap(({ protocols, source, length }) =>
    protocols.map((id) => [id, [source, length]] as const),
  ),
  ...[Protocol.TCP, Protocol.UDP, Protocol.TUNNEL_UDP, Protocol.SCTP].map((protocol) => [protocol, [0, 2]] as const),
]);

type Place = readonly [protocol: number, offset: number, bits: number];

/** `carries` says that the UDP header has a tunnel in it. */
function placesIn(
  packet: HashedPacket,
  { depth, items }: HashScope,
  carries: boolean,
  prefix?: number,
): Record<HashField, Place> {
  const { protocols, source, length } = IP[packet.ip ?? "ipv4"];
  const ip = protocols[depth];
  const address = (packet.ip === "ipv6" && prefix) || 8 * length;
  const transport = TRANSPORTS[packet.kind === "tcp" || packet.kind === "sctp" ? packet.kind : "udp"];
  const ports = carries ? Protocol.TUNNEL_UDP : transport.protocol;
  const tags = items.filter((item) => item === "vlan").length;
  return {
    "eth.dst": [Protocol.MAC, 0, 48],
    "eth.src": [Protocol.MAC, 6, 48],
    "eth.type": [Protocol.ETHER_TYPE, 0, 16],
    // By their place in the frame, which is the same in either VLAN mode.
    "s-vlan": [Protocol.MAC, FIRST_TAG, 16],
    "c-vlan": [Protocol.MAC, FIRST_TAG + 4 * (tags - 1), 16],
    "ip.src": [ip, source, address],
    "ip.dst": [ip, source + length, address],
    "ip.checksum": [ip, 10, 16],
    "ip.id": packet.ip === "ipv6" ? [Protocol.IPV6_FRAGMENT, 4, 32] : [ip, 4, 16],
    "l4.src": [ports, 0, 16],
    "l4.dst": [ports, 2, 16],
    "l4.checksum": [ports, transport.checksum[0], transport.checksum[1]],
    gtpu: [Protocol.TUNNEL_UDP, 12, 32],
    pppoe: [Protocol.PPPOE, 2, 16],
    pfcp: [Protocol.UDP, 12, 64],
    l2tpv3: [Protocol.L2TPV3, 0, 32],
    esp: packet.kind === "udp" ? [Protocol.UDP, 8, 32] : [Protocol.ESP, 0, 32],
    ah: [Protocol.AH, 4, 32],
  };
}

const wordsAt = ([protocol, first, bits]: Place): MaskedWord[] =>
  Array.from({ length: Math.ceil(bits / 16) }, (_, index) => ({
    protocol,
    offset: first + 2 * index,
    mask: WHOLE & ~(WHOLE >> Math.min(bits - 16 * index, 16)),
  }));

/** See `ice_rss_update_symm` and `ice_rss_cfg_raw_symm`. */
function hashOf(words: readonly MaskedWord[], symmetric: boolean): HashInput {
  const partnerOf = ({ protocol, offset }: MaskedWord): number => {
    const [first, length] = PAIRS.get(protocol) ?? [0, 0];
    if (offset < first || offset >= first + 2 * length) return -1;
    const opposite = offset + (offset < first + length ? length : -length);
    return words.findIndex((word) => word.protocol === protocol && word.offset === opposite);
  };
  return { words, partners: symmetric ? words.map(partnerOf) : [] };
}

/** None if the types are not for this kind of packet. */
export function hashedWords(types: HashTypes, { headers, ips }: PacketKind, scope: HashScope): MaskedWord[] {
  const { depth, items, withProtocol, withId } = scope;
  const ip = ips.at(depth);
  const carried = headers.filter((_, at) => /^ipv/.test(headers[at - 1]))[depth];
  const packet = { ip, kind: KINDS.find((kind) => kind === carried) ?? "other", headers: new Set(items) } as const;
  const fields = hashedFields(types, packet).filter((field) => withId || field !== "ip.id");
  const places = placesIn(packet, scope, ips.length > depth + 1, prefixBits(types));
  const words = (chosen: HashField[]) => chosen.flatMap((field) => wordsAt(places[field]));
  if (!withProtocol || !ip || fields.length === 0) return words(fields);
  const linkLayer = fields.filter((field) => /^eth|vlan$/.test(field));
  const number = { protocol: IP[ip].protocols[depth], ...IP[ip].next };
  return [...words(linkLayer), number, ...words(fields.slice(linkLayer.length))];
}

/** By packet type. One with no words is left out. */
export function hashInputs(
  kinds: readonly PacketKind[],
  wordsFor: (kind: PacketKind) => readonly MaskedWord[],
  symmetric: boolean,
): Map<number, HashInput> {
  const inputs = kinds.map((kind): [number, HashInput] => [kind.type, hashOf(wordsFor(kind), symmetric)]);
  return new Map(inputs.filter(([, { words }]) => words.length > 0));
}
