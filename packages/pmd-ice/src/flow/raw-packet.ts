// A raw pattern is a packet and its mask. It is cut into the headers that the card's parser would find, and what is
// left over counts as part of the last. Intel's drivers run the package's parser program for this (`ice_parser_run`),
// and give each masked word to the nearest header before it (`ice_parser_profile_init`).
import type { FlowItemType } from "@burstline/ethdev";
import { FLOW_ITEMS } from "@burstline/ethdev/kit";
import {
  ANNOUNCED,
  ETHER_TYPES,
  FRAGMENT_BITS,
  Gtp,
  type Header,
  IP_PROTOCOLS,
  L2tp,
  type Numbers,
  PPP_ADDRESS_AND_CONTROL,
  PPP_PROTOCOLS,
  TUNNEL_PORTS,
} from "./header.ts";
import { hasPacketType } from "./packet-kinds.ts";
import { l2tpWords, optionsLength } from "./wire-forms.ts";

/** Hop-by-hop options, routing, and options for the destination. */
const IPV6_EXTENSIONS = [0, 43, 60];
/** A GTP extension. */
const LONGEST_HEADER = 1024;
const NVGRE_FLAGS = 0x20;
const IP_VERSIONS: Numbers = { ipv4: 4, ipv6: 6 };

/** A header's length, and the type of the next. It is given the rest of the packet, with zeros after that. */
type Reader = (bytes: Buffer, room: number) => [length: number, next?: FlowItemType | undefined];

const named = (numbers: Numbers, number: number): FlowItemType | undefined =>
  (Object.keys(numbers) as FlowItemType[]).find((type) => numbers[type] === number);

const afterType = (type: number): FlowItemType | undefined =>
  type === ETHER_TYPES.eth ? undefined : (ANNOUNCED[type] ?? named(ETHER_TYPES, type));

function afterIp(protocol: number, payload: Buffer, foreign: readonly FlowItemType[]): FlowItemType | undefined {
  const type = named(IP_PROTOCOLS, protocol);
  if (type === "gre" && payload[0] === NVGRE_FLAGS && payload.readUInt16BE(2) === ETHER_TYPES.eth) return "nvgre";
  return foreign.find((each) => each === type) ? undefined : type;
}

/** Each extension starts with its length in words, and ends with the type of the next. */
function pastGtpExtensions(bytes: Buffer, start: number, room: number): ReturnType<Reader> {
  let at = start;
  while (at < room && bytes[at - 1] !== 0 && bytes[at] !== 0) at += 4 * bytes[at];
  return [at, bytes[at - 1] === 0 ? named(IP_VERSIONS, bytes[at] >> 4) : undefined];
}

const READERS: Readonly<Partial<Record<FlowItemType, Reader>>> = {
  eth: (bytes) => [14, afterType(bytes.readUInt16BE(12))],
  vlan: (bytes) => [4, afterType(bytes.readUInt16BE(2))],
  ipv4(bytes) {
    const length = 4 * (bytes[0] & 0xf);
    if (bytes.readUInt16BE(6) & FRAGMENT_BITS) return [length];
    return [length, afterIp(bytes[9], bytes.subarray(length), ["icmp6", "ipv6_frag_ext"])];
  },
  ipv6(bytes, room) {
    let [next, at]: number[] = [bytes[6], FLOW_ITEMS.ipv6.length];
    while (IPV6_EXTENSIONS.includes(next) && at + 8 <= room) [next, at] = [bytes[at], at + 8 * (1 + bytes[at + 1])];
    return [at, at > room ? undefined : afterIp(next, bytes.subarray(at), ["icmp"])];
  },
  udp(bytes) {
    const next = named(TUNNEL_PORTS, bytes.readUInt16BE(2));
    const isIke = next === "esp" && bytes.readUInt32BE(8) === 0;
    const isOtherL2tp = next === "l2tpv2" && (bytes.readUInt16BE(8) & L2tp.VERSION) !== 2;
    const isNotBridged = next === "geneve" && bytes.readUInt16BE(10) !== ETHER_TYPES.eth;
    return [8, isIke || isOtherL2tp || isNotBridged ? undefined : next];
  },
  vxlan: () => [8, "eth"],
  nvgre: () => [8, "eth"],
  geneve: (bytes) => [8 + optionsLength("geneve", bytes), "eth"],
  gre: (bytes) => [4 + optionsLength("gre", bytes), named(ETHER_TYPES, bytes.readUInt16BE(2))],
  gtpu(bytes, room) {
    const length = 8 + optionsLength("gtpu", bytes);
    if (!(bytes[0] & Gtp.EXTENDED)) return [length, named(IP_VERSIONS, bytes[length] >> 4)];
    return bytes[Gtp.NEXT_AT] === Gtp.PDU_SESSION ? [length, "gtp_psc"] : pastGtpExtensions(bytes, length, room);
  },
  gtp_psc: (bytes, room) => (bytes[0] === 0 ? [4] : pastGtpExtensions(bytes, 4 * bytes[0], room)),
  pppoes: () => [6, "pppoe_proto_id"],
  pppoe_proto_id: (bytes) => [2, named(PPP_PROTOCOLS, bytes.readUInt16BE(0))],
  l2tpv2(bytes, room) {
    const flags = bytes.readUInt16BE(0);
    const length = 2 * l2tpWords(flags).filter(Boolean).length;
    const end = length + (flags & L2tp.OFFSET ? bytes.readUInt16BE(length - 2) : 0);
    const hasPpp = !(flags & L2tp.CONTROL) && end < room && bytes.readUInt16BE(end) === PPP_ADDRESS_AND_CONTROL;
    return hasPpp ? [end, "ppp"] : [length];
  },
  ppp: (bytes) => [4, named(PPP_PROTOCOLS, bytes.readUInt16BE(2))],
};

/** A last header that the packet only begins, or only announces, goes on with zeros, as it does in the sample. */
export function rawHeaders({ bytes: packet, mask: masks, refuse }: Header): Header[] {
  const [bytes, mask] = [packet, masks].map((part) => Buffer.concat([part], part.length + LONGEST_HEADER));
  const cut = (type: FlowItemType, from: number, to: number): Header => ({
    type,
    bytes: bytes.subarray(from, to),
    mask: mask.subarray(from, to),
    refuse,
  });

  const readOn = (before: readonly Header[], type: FlowItemType, at: number): Header[] => {
    const room = packet.length - at;
    const [length, next] = READERS[type]?.(bytes.subarray(at), room) ?? [FLOW_ITEMS[type].length];
    const isTooShort = type === "ipv4" && (bytes[at] & 0xf) < 5;
    if (isTooShort || (type in IP_VERSIONS && bytes[at] >> 4 !== IP_VERSIONS[type]))
      refuse(`byte ${at} does not start the ${type} header that is announced`);
    if (type in READERS && room > 0 && length > room) refuse(`the packet ends inside its ${type} header`);
    const headers = [...before, cut(type, at, at + length)];
    // Zeros are a header of any other kind.
    const goesOn = next && (length < room || !(next in IP_VERSIONS));
    if (goesOn && hasPacketType([...headers, cut(next, at + length, bytes.length)]))
      return readOn(headers, next, at + length);
    return [...before, cut(type, at, at + 2 * Math.ceil(Math.max(length, room) / 2))];
  };
  return readOn([], "eth", 0);
}
