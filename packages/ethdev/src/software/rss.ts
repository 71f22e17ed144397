import { arena, PacketType } from "@burstline/core";
import { RSS_TYPES } from "../config/offloads.ts";
import type { FlowRss } from "../flow/rule.ts";

const { view } = arena;

export const RSS_KEY_SIZE = 40;
export const MAX_INPUT = RSS_KEY_SIZE - 4;
const MAX_REMEMBERED = 64;

/** Where each kind of packet stands in RSS_TYPES, after its IP version's first entry. */
export enum RssKind {
  Any,
  Fragment,
  Tcp,
  Udp,
  Sctp,
  Other,
}
const IPV6_KINDS = RSS_TYPES.indexOf("ipv6");

/** Which of two addresses, or of two ports, go into the hash. */
export enum Ends {
  Source = 1,
  Destination = 2,
  Both = 3,
}

export function rssKindOf(packetType: number): RssKind {
  switch (packetType & PacketType.L4_MASK) {
    case PacketType.L4_FRAG:
      return RssKind.Fragment;
    case PacketType.L4_TCP:
      return RssKind.Tcp;
    case PacketType.L4_UDP:
      return RssKind.Udp;
    case PacketType.L4_SCTP:
      return RssKind.Sctp;
    default:
      return RssKind.Other;
  }
}

const remembered = new Map<string, Int32Array>();

/** What each value of each byte of the input adds to the hash, given what each bit of it does. */
function tableOf(name: string, shareOf: (bit: number) => number): Int32Array {
  let table = remembered.get(name);
  if (table) return table;
  table = new Int32Array(256 * MAX_INPUT);
  for (let entry = 0; entry < table.length; entry++) {
    const lowest = entry & -entry & 0xff;
    if (lowest !== 0) table[entry] = table[entry ^ lowest] ^ shareOf(8 * (entry >> 8) + Math.clz32(lowest) - 24);
  }
  if (remembered.size === MAX_REMEMBERED) remembered.clear();
  remembered.set(name, table);
  return table;
}

function toeplitzTable(key: Uint8Array): Int32Array {
  const bytes = Buffer.from(key);
  return tableOf(
    bytes.toString("hex"),
    (bit) => (bytes.readInt32BE(bit >> 3) << (bit & 7)) | (bytes[(bit >> 3) + 4] >> (8 - (bit & 7))),
  );
}

/** The exclusive or of the input's 16-bit words, so that every one of them counts in the choice of a queue. */
const xorTable = (): Int32Array => tableOf("xor", (bit) => 0x8000 >> (bit & 15));

export const hashTable = (key: Uint8Array, func: FlowRss["func"]): Int32Array =>
  func === "simple_xor" ? xorTable() : toeplitzTable(key);

/** As in DPDK, asking for only the source and only the destination is asking for neither. */
export function narrowed(types: readonly string[], layer: "l2" | "l3" | "l4"): number {
  const [source, destination] = [types.includes(`${layer}-src-only`), types.includes(`${layer}-dst-only`)];
  return source === destination ? 0 : source ? Ends.Source : Ends.Destination;
}

/** To narrow the addresses or the ports is to leave out the others, unless they are narrowed too. */
export function endsOf(types: readonly string[]): { addresses: number; ports: number } {
  const [addresses, ports] = [narrowed(types, "l3"), narrowed(types, "l4")];
  return addresses || ports ? { addresses, ports } : { addresses: Ends.Both, ports: Ends.Both };
}

/** The hash of a packet's addresses and, where its type is enabled, its ports. */
export class RssHasher {
  private readonly table: Int32Array;
  private readonly enabled: number;
  private readonly addresses: number;
  private readonly ports: number;
  /** Both ends are replaced by their exclusive or. */
  private readonly symmetric: boolean;
  /** The result of the last `hash` that returned true. */
  value = 0;

  constructor(key: Uint8Array, types: NonNullable<FlowRss["types"]>, func?: FlowRss["func"]) {
    const { addresses, ports } = endsOf(types);
    this.table = hashTable(key, func);
    this.enabled = RSS_TYPES.reduce((mask, type, bit) => (types.includes(type) ? mask | (1 << bit) : mask), 0);
    this.addresses = addresses;
    this.ports = ports;
    this.symmetric = func === "symmetric_toeplitz";
  }

  hash(kind: RssKind, isIpv4: boolean, l3: number, l4: number): boolean {
    const enabled = isIpv4 ? this.enabled : this.enabled >> IPV6_KINDS;
    const byKind = (enabled & (1 << kind)) !== 0;
    if (!byKind && !(enabled & (1 << RssKind.Any))) return false;
    const ports = byKind && kind >= RssKind.Tcp && kind <= RssKind.Sctp ? this.ports : 0;
    const { addresses, symmetric } = this;

    const size = isIpv4 ? 4 : 16;
    const source = l3 + (isIpv4 ? 12 : 8);
    const second = addresses & Ends.Source ? size : 0;
    let hash = 0;
    for (let at = 0; at < size; at += 4) {
      const from = view.getInt32(source + at);
      const to = view.getInt32(source + size + at);
      if (addresses & Ends.Source) hash ^= this.share(at, symmetric ? from ^ to : from);
      if (addresses & Ends.Destination) hash ^= this.share(second + at, symmetric ? from ^ to : to);
    }
    if (ports !== 0) {
      const sent = view.getInt32(l4);
      const both = symmetric ? sent ^ ((sent << 16) | (sent >>> 16)) : sent;
      const chosen = ports === Ends.Both ? both : ports === Ends.Source ? both & ~0xffff : both << 16;
      hash ^= this.share(addresses & Ends.Destination ? second + size : second, chosen);
    }
    this.value = hash;
    return addresses !== 0 || ports !== 0;
  }

  /** What a word at this place in the input adds. */
  private share(offset: number, word: number): number {
    const { table } = this;
    const first = offset << 8;
    const high = table[first + (word >>> 24)] ^ table[first + 256 + ((word >> 16) & 0xff)];
    return high ^ table[first + 512 + ((word >> 8) & 0xff)] ^ table[first + 768 + (word & 0xff)];
  }
}
