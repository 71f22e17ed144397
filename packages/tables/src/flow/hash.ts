import { arena, EtherType, ethernet, ipv6, type Mbuf, mbuf } from "@burstline/core";
import { HeaderWalker } from "@burstline/core/internal";
import { absorb, avalanche } from "../mixing.ts";
import { portsOf, protocolOf } from "./five-tuple.ts";

const { view } = arena;

const SEED = 0x2545f491;

const walker = new HeaderWalker();

const word = (address: number): number => view.getInt32(address, true);
const ofIpv4Address = (address: number): number => absorb(SEED, word(address));
const ofMacAddress = (address: number): number => absorb(ofIpv4Address(address), view.getUint16(address + 4));
const ofIpv6Address = (address: number): number =>
  absorb(absorb(absorb(ofIpv4Address(address), word(address + 4)), word(address + 8)), word(address + 12));

/** Each port is mixed with its own address, and a sum does not care which end comes first. */
function combine(source: number, destination: number, ports: number, protocol: number): number {
  const ends = (absorb(source, ports >>> 16) + absorb(destination, ports & 0xffff)) | 0;
  return avalanche(absorb(ends, protocol));
}

/**
 * A signed word that is the same for all packets of a flow, in both directions. It covers the IP addresses, protocol
 * and ports of TCP, UDP or SCTP, behind any VLAN tags. Fragments go without ports, and what is not IP goes by its
 * MAC addresses.
 */
export function flowHash(m: Mbuf): number {
  const frame = mbuf.data(m);
  const end = mbuf.dataEnd(m);
  if (walker.walk(frame, end, EtherType.TEB)) {
    const { l3, isIpv4 } = walker;
    const source = isIpv4 ? ofIpv4Address(l3 + 12) : ofIpv6Address(ipv6.source(l3));
    const destination = isIpv4 ? ofIpv4Address(l3 + 16) : ofIpv6Address(ipv6.destination(l3));
    return combine(source, destination, portsOf(walker, end), protocolOf(walker));
  }
  if (ethernet.at(frame, end) === 0) return 0;
  return combine(ofMacAddress(ethernet.source(frame)), ofMacAddress(ethernet.destination(frame)), 0, 0);
}
