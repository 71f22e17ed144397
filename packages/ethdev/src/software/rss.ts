import { arena, copyBytes, PacketType, toeplitzHash } from "@burstline/core";
import { RSS_TYPES, type RssType } from "../port/offloads.ts";

const MAX_KEY = 64;
const MAX_INPUT = 36;

// One key at a time is loaded here. A queue owns no memory, so the thread does.
let scratch = 0;
let loaded: Uint8Array | undefined;

/** Where each kind of packet stands in RSS_TYPES, after its IP version's first entry. */
enum Kind {
  Any,
  Fragment,
  Tcp,
  Udp,
  Sctp,
  Other,
}
const IPV6_KINDS = RSS_TYPES.indexOf("ipv6");

function kindOf(packetType: number): Kind {
  switch (packetType & PacketType.L4_MASK) {
    case PacketType.L4_FRAG:
      return Kind.Fragment;
    case PacketType.L4_TCP:
      return Kind.Tcp;
    case PacketType.L4_UDP:
      return Kind.Udp;
    case PacketType.L4_SCTP:
      return Kind.Sctp;
    default:
      return Kind.Other;
  }
}

/** The Toeplitz hash of a packet's addresses and, where its type is enabled, its ports. */
export class RssHasher {
  private readonly key: Uint8Array;
  private readonly enabled: number;
  /** The result of the last `hash` that returned true. */
  value = 0;

  constructor(key: Uint8Array, types: readonly RssType[]) {
    scratch ||= arena.allocate(MAX_KEY + MAX_INPUT, { purpose: "RSS" });
    this.key = key;
    this.enabled = types.reduce((mask, type) => mask | (1 << RSS_TYPES.indexOf(type)), 0);
  }

  hash(packetType: number, isIpv4: boolean, l3: number, l4: number): boolean {
    const enabled = isIpv4 ? this.enabled : this.enabled >> IPV6_KINDS;
    const kind = kindOf(packetType);
    const byKind = (enabled & (1 << kind)) !== 0;
    if (!byKind && !(enabled & (1 << Kind.Any))) return false;
    if (loaded !== this.key) arena.u8.set(this.key, scratch);
    loaded = this.key;

    const input = scratch + MAX_KEY;
    const addresses = isIpv4 ? 8 : 32;
    const ports = byKind && kind >= Kind.Tcp && kind <= Kind.Sctp ? 4 : 0;
    copyBytes(input, l3 + (isIpv4 ? 12 : 8), addresses);
    copyBytes(input + addresses, l4, ports);
    this.value = toeplitzHash(scratch, input, addresses + ports);
    return true;
  }
}
