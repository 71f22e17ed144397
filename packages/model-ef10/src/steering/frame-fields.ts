import { arena } from "@burstline/core";
import { FILTER_OP, type Field } from "@burstline/ef10-registers";
import { type Headers, type Layer, Tunnel } from "../headers.ts";
import { type MatchName, matchOf } from "./matches.ts";

const { u8, view } = arena;
const { request: fields, values } = FILTER_OP;

const wordOf = ([first]: Field): number => first >> 4;

const SRC_MAC = wordOf(fields.SRC_MAC);
const DST_MAC = wordOf(fields.DST_MAC);
const INNER_MAC = wordOf(fields.IFRM_DST_MAC);
const OUTER_VLAN = wordOf(fields.OUTER_VLAN);
const INNER_VLAN = wordOf(fields.INNER_VLAN);
const ETHER_TYPE = wordOf(fields.ETHER_TYPE);
const IP_PROTO = wordOf(fields.IP_PROTO);
const SRC_IP = wordOf(fields.SRC_IP);
const DST_IP = wordOf(fields.DST_IP);
const SRC_PORT = wordOf(fields.SRC_PORT);
const DST_PORT = wordOf(fields.DST_PORT);
const NETWORK = wordOf(fields.VNI_OR_VSID);
/** VNI_TYPE counts even where the VNI does not, so it has a word to itself, where a request has its OP. */
const TUNNEL_TYPE = 0;

const VALUED = [
  "SRC_MAC",
  "DST_MAC",
  "OUTER_VLAN",
  "INNER_VLAN",
  "ETHER_TYPE",
  "IP_PROTO",
  "SRC_IP",
  "DST_IP",
  "SRC_PORT",
  "DST_PORT",
  "VNI_OR_VSID",
  "IFRM_DST_MAC",
] as const satisfies MatchName[];

const OF_ETHERNET = matchOf("SRC_MAC", "DST_MAC", "OUTER_VLAN", "INNER_VLAN", "ETHER_TYPE");
const OF_IP = matchOf("IP_PROTO", "SRC_IP", "DST_IP");
const OF_PORTS = matchOf("SRC_PORT", "DST_PORT");
const OF_TUNNEL = matchOf("VNI_OR_VSID", "IFRM_DST_MAC");
const [UNICAST, MULTICAST] = [matchOf("UNKNOWN_UCAST_DST"), matchOf("UNKNOWN_MCAST_DST")];
const [INNER_UNICAST, INNER_MULTICAST] = [matchOf("IFRM_UNKNOWN_UCAST_DST"), matchOf("IFRM_UNKNOWN_MCAST_DST")];
const VLAN_ID = 0xfff;
const ADDRESS_WORDS = 8;

/** The words that make the key of a set of fields. */
export function keyWordsOf(match: number, inTunnel: boolean): Uint8Array {
  const words = VALUED.filter((name) => match & matchOf(name)).flatMap((name) =>
    Array.from({ length: fields[name][1] >> 4 }, (_, index) => wordOf(fields[name]) + index),
  );
  return Uint8Array.from(inTunnel ? [TUNNEL_TYPE, ...words] : words);
}

/**
 * The fields that a frame must lack. The firmware takes a filter that stops at IP's EtherType, or at the protocol of TCP
 * or UDP, and never applies it.
 */
export function ruledOutBy(match: number, inTunnel: boolean): number {
  if (inTunnel || match & OF_PORTS || !(match & matchOf("ETHER_TYPE"))) return 0;
  return match & OF_IP ? OF_PORTS : OF_IP;
}

/** A frame's fields, or a filter's, as 16-bit words in the places that FILTER_OP gives them. */
export class FrameFields {
  readonly words = new Uint16Array(INNER_MAC + 3);
  /** Those that the frame has, as MATCH_FIELDS names them. */
  present = 0;

  static ofFilter(request: Buffer): FrameFields {
    const filter = new FrameFields();
    const { words } = filter;
    for (let word = 0; word < words.length && 2 * word + 1 < request.length; word++)
      words[word] = request.readUInt16BE(2 * word);
    words[TUNNEL_TYPE] = words[NETWORK + 1] & 0xff;
    return filter;
  }

  /** The words of fields that are not `wanted` may be stale. A missing tag counts as VLAN 0. */
  read(headers: Headers, wanted: number): void {
    const { words } = this;
    const { outer } = headers;
    this.copy(DST_MAC, outer.start, 3);
    this.copy(SRC_MAC, outer.start + 6, 3);
    words[OUTER_VLAN] = outer.tag(0) & VLAN_ID;
    words[INNER_VLAN] = outer.tag(1) & VLAN_ID;
    words[ETHER_TYPE] = outer.etherType;
    words[IP_PROTO] = outer.protocol << 8;
    this.present = OF_ETHERNET | (outer.isMulticast ? MULTICAST : UNICAST) | (outer.ip === 0 ? 0 : OF_IP);
    if (outer.hasPorts) this.present |= OF_PORTS;
    if (outer.hasPorts && wanted & OF_PORTS) this.readConnection(outer);
    if (headers.tunnel !== Tunnel.NONE) this.readTunnel(headers);
  }

  private readConnection({ ip, payload, isIpv4 }: Layer): void {
    const { words } = this;
    const size = isIpv4 ? 2 : ADDRESS_WORDS;
    const source = ip + (isIpv4 ? 12 : 8);
    for (let word = size; word < ADDRESS_WORDS; word++) words[SRC_IP + word] = words[DST_IP + word] = 0;
    this.copy(SRC_IP, source, size);
    this.copy(DST_IP, source + 2 * size, size);
    words[SRC_PORT] = view.getUint16(payload);
    words[DST_PORT] = view.getUint16(payload + 2);
  }

  private readTunnel({ tunnel, network, innermost }: Headers): void {
    const { words } = this;
    words[TUNNEL_TYPE] = tunnel === Tunnel.GENEVE ? values.VNI_TYPE_GENEVE : values.VNI_TYPE_VXLAN;
    words[NETWORK] = view.getUint16(network);
    words[NETWORK + 1] = (u8[network + 2] << 8) | words[TUNNEL_TYPE];
    this.copy(INNER_MAC, innermost.start, 3);
    this.present |= OF_TUNNEL | (innermost.isMulticast ? INNER_MULTICAST : INNER_UNICAST);
  }

  private copy(first: number, from: number, count: number): void {
    for (let word = 0; word < count; word++) this.words[first + word] = view.getUint16(from + 2 * word);
  }
}
