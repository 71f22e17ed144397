import {
  arena,
  IpProtocol,
  ipv4,
  ipv6,
  type Mbuf,
  mbuf,
  offload,
  RxFlag,
  TxFlag,
  tcp,
  transportChecksum,
} from "@burstline/core";
import { Depth, describeHeaders, fitLengths, markPending } from "@burstline/ethdev/internal";
import { findTcp, headerLength } from "./tcp-headers.ts";

const { u8, view } = arena;

const MAX_IP_PACKET = 0xffff;
const DONT_FRAGMENT = 0x40;
const TAGS = RxFlag.VLAN_STRIPPED | RxFlag.QINQ_STRIPPED;

const l3Of = (m: Mbuf): number => mbuf.data(m) + mbuf.l2Length(m);
const l4Of = (m: Mbuf): number => l3Of(m) + mbuf.l3Length(m);
const payloadOf = (m: Mbuf): number => mbuf.length(m) - headerLength(m, 0);
const isIpv4 = (m: Mbuf): boolean => mbuf.l3Length(m) === ipv4.LENGTH;

function same(one: number, other: number, from: number, to: number): boolean {
  for (let at = from; at < to; at++) if (u8[one + at] !== u8[other + at]) return false;
  return true;
}

/** A joined packet gets new checksums, which would hide a segment's damage from its receiver. */
function isIntact(m: Mbuf): boolean {
  const asked = mbuf.txFlags(m);
  if (isIpv4(m) && !(asked & TxFlag.IP_CKSUM) && !ipv4.checksumIsRight(l3Of(m))) return false;
  return (asked & TxFlag.L4_MASK) !== 0 || transportChecksum.isRight(m, l3Of(m), l4Of(m), IpProtocol.TCP);
}

/** In everything but what differs between the segments of one send. */
function areAlike(a: Mbuf, b: Mbuf): boolean {
  const l2 = mbuf.l2Length(a);
  if (l2 !== mbuf.l2Length(b) || mbuf.l3Length(a) !== mbuf.l3Length(b) || mbuf.l4Length(a) !== mbuf.l4Length(b))
    return false;
  const tags = mbuf.rxFlags(a) & TAGS;
  if (tags !== (mbuf.rxFlags(b) & TAGS) || (tags !== 0 && mbuf.vlanTci(a) !== mbuf.vlanTci(b))) return false;
  if (tags & RxFlag.QINQ_STRIPPED && mbuf.outerVlanTci(a) !== mbuf.outerVlanTci(b)) return false;
  const one = l3Of(a);
  const other = l3Of(b);
  const network = isIpv4(a)
    ? same(one, other, -l2, 2) && same(one, other, 6, 10) && same(one, other, 12, ipv4.LENGTH)
    : same(one, other, -l2, 4) && same(one, other, 6, ipv6.LENGTH);
  return network && same(l4Of(a), l4Of(b), 8, 12) && same(l4Of(a), l4Of(b), tcp.LENGTH, mbuf.l4Length(a));
}

/** Whether `second` goes on where `first`, which is `count` segments, ends. */
function follows(first: Mbuf, count: number, second: Mbuf): boolean {
  if (view.getInt32(l4Of(second) + 4) !== ((view.getInt32(l4Of(first) + 4) + payloadOf(first)) | 0)) return false;
  if (tcp.flags(l4Of(first)) & tcp.PSH) return false;
  if (mbuf.length(first) - mbuf.l2Length(first) + payloadOf(second) > MAX_IP_PACKET) return false;
  if (!isIpv4(first) || u8[l3Of(first) + 6] & DONT_FRAGMENT) return true;
  return ipv4.identification(l3Of(second)) === ((ipv4.identification(l3Of(first)) + count) & 0xffff);
}

function join(first: Mbuf, second: Mbuf): Mbuf {
  tcp.setFlags(l4Of(first), tcp.flags(l4Of(second)));
  mbuf.adjust(second, headerLength(second, 0));
  mbuf.chain(first, second);
  return first;
}

/** Holds packets in the order in which they came, and joins each TCP segment to one that it follows or precedes. */
export class Coalescer {
  count = 0;
  private readonly packets: Int32Array;
  /** How many segments each is made of. Zero for one that nothing may join. */
  private readonly segments: Int32Array;
  /** The most payload in any of them. */
  private readonly sizes: Int32Array;
  /** Its two ports, or 0 if it is not TCP. */
  private readonly ports: Int32Array;
  private readonly versions: number;

  constructor(capacity: number, withIpv6: boolean) {
    [this.packets, this.segments, this.sizes, this.ports] = Array.from({ length: 4 }, () => new Int32Array(capacity));
    this.versions = TxFlag.IPV4 | (withIpv6 ? TxFlag.IPV6 : 0);
  }

  /** There must be room for it. True if it has become part of another. */
  add(m: Mbuf): boolean {
    const l4 = tcp.of(m);
    const ports = l4 === 0 ? 0 : view.getInt32(l4);
    const joinable = l4 !== 0 && this.isJoinable(m);
    for (let index = this.count - 1; joinable && index >= 0; index--) {
      if (this.ports[index] !== ports) continue;
      // Data must not pass a packet of its own connection that has other news.
      if (this.segments[index] === 0) break;
      if (this.joinAt(index, m)) return true;
    }
    this.packets[this.count] = m;
    this.segments[this.count] = joinable ? 1 : 0;
    this.sizes[this.count] = joinable ? payloadOf(m) : 0;
    this.ports[this.count++] = ports;
    return false;
  }

  isJoined(index: number): boolean {
    return this.segments[index] > 1;
  }

  /** A packet as it is to leave. One that was joined has its checksum pending, and with `cutAgain` its segmentation. */
  finished(index: number, cutAgain: boolean): Mbuf {
    const m = this.packets[index] as Mbuf;
    if (!this.isJoined(index)) return m;
    markPending(m, describeHeaders(m, Depth.OUTERMOST), cutAgain ? this.sizes[index] : 0);
    fitLengths(m);
    return m;
  }

  private isJoinable(m: Mbuf): boolean {
    if (mbuf.isShared(m) || offload.isSegmented(m)) return false;
    const flags = findTcp(m, Depth.OUTERMOST);
    if (!(flags & this.versions) || mbuf.l3Length(m) !== (flags & TxFlag.IPV4 ? ipv4.LENGTH : ipv6.LENGTH))
      return false;
    return (tcp.flags(l4Of(m)) & ~tcp.PSH) === tcp.ACK && isIntact(m);
  }

  private joinAt(index: number, m: Mbuf): boolean {
    const held = this.packets[index] as Mbuf;
    const size = payloadOf(m);
    if (!areAlike(held, m)) return false;
    if (follows(held, this.segments[index], m)) join(held, m);
    else if (follows(m, 1, held)) this.packets[index] = join(m, held);
    else return false;
    this.segments[index]++;
    this.sizes[index] = Math.max(this.sizes[index], size);
    return true;
  }
}
