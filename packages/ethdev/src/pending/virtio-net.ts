// The header in which packet sockets, taps and virtio devices tell of a frame's pending work: VIRTIO 1.3, 5.1.6.
import { arena, IpProtocol, type Mbuf, mbuf, offload, TxFlag, tcp } from "@burstline/core";
import { headerOffsets, pseudoHeaderSum } from "@burstline/core/kit";
import { finishPartialChecksum } from "./checksums.ts";
import { Depth, describeHeaders, isOrdinary } from "./describe.ts";
import { isTcp, markPending } from "./marking.ts";

const { u8, view } = arena;

const SIZE = 10;
const TUNNEL_SIZE = 24;

enum Field {
  Flags = 0,
  GsoType = 1,
  HeaderLength = 2,
  GsoSize = 4,
  ChecksumStart = 6,
  ChecksumOffset = 8,
  OuterTransport = 20,
  InnerNetwork = 22,
}

enum Flag {
  NeedsChecksum = 1,
  TunnelChecksum = 8,
}

enum Gso {
  Tcpv4 = 1,
  Tcpv6 = 4,
  UdpL4 = 5,
  Kind = 0x1f,
  TunnelIpv4 = 0x20,
  TunnelIpv6 = 0x40,
  Ecn = 0x80,
}

const TCP_CHECKSUM = 16;
const UDP_CHECKSUM = 6;

const get = (header: number, at: Field): number => view.getUint16(header + at, true);
const set = (header: number, at: Field, value: number): void => view.setUint16(header + at, value, true);

function readChecksum(m: Mbuf, start: number, offset: number): boolean {
  const flags = describeHeaders(m, start);
  if (flags === 0 || offset !== (isTcp(flags) ? TCP_CHECKSUM : UDP_CHECKSUM) || !isOrdinary(m, flags))
    return finishPartialChecksum(m, start, offset);
  markPending(m, flags, 0);
  return true;
}

function readSegmentation(m: Mbuf, kind: number, start: number, size: number): boolean {
  if (size === 0 || (kind !== Gso.Tcpv4 && kind !== Gso.Tcpv6 && kind !== Gso.UdpL4)) return false;
  const flags = describeHeaders(m, start >= 0 ? start : kind === Gso.UdpL4 ? Depth.OUTERMOST : Depth.INNERMOST);
  if (flags === 0 || isTcp(flags) === (kind === Gso.UdpL4)) return false;
  markPending(m, flags, size);
  return true;
}

function read(header: number, m: Mbuf, shift = 0): boolean {
  const needsChecksum = (u8[header + Field.Flags] & Flag.NeedsChecksum) !== 0;
  const start = needsChecksum ? get(header, Field.ChecksumStart) + shift : -1;
  const type = u8[header + Field.GsoType];
  if (type !== 0) return readSegmentation(m, type & Gso.Kind, start, get(header, Field.GsoSize));
  return !needsChecksum || readChecksum(m, start, get(header, Field.ChecksumOffset));
}

function finishChecksum(header: number, m: Mbuf): boolean {
  if (u8[header + Field.GsoType] !== 0) return false;
  return finishPartialChecksum(m, get(header, Field.ChecksumStart), get(header, Field.ChecksumOffset));
}

function writePlain(header: number, size: number, linear: number): void {
  for (let at = 0; at < size; at += 2) view.setUint16(header + at, 0);
  set(header, Field.HeaderLength, linear);
}

/** The receiver adds to what is in a checksum field, so that has to be the sum of the pseudo-header. */
function seed(frame: number, length: number, l3: number, l4: number, protocol: number): void {
  const field = frame + l4 + (protocol === IpProtocol.TCP ? TCP_CHECKSUM : UDP_CHECKSUM);
  view.setUint16(field, pseudoHeaderSum(frame + l3, frame + l4, protocol, length - l4));
}

function writeTunnel(header: number, m: Mbuf, frame: number): void {
  const flags = mbuf.txFlags(m);
  const outerL4 = mbuf.outerL2Length(m) + mbuf.outerL3Length(m);
  u8[header + Field.GsoType] |= flags & TxFlag.OUTER_IPV6 ? Gso.TunnelIpv6 : Gso.TunnelIpv4;
  set(header, Field.OuterTransport, outerL4);
  set(header, Field.InnerNetwork, headerOffsets.network(m));
  if (!(flags & TxFlag.OUTER_UDP_CKSUM)) return;
  u8[header + Field.Flags] |= Flag.TunnelChecksum;
  seed(frame, mbuf.length(m), mbuf.outerL2Length(m), outerL4, IpProtocol.UDP);
}

function write(header: number, size: number, m: Mbuf, frame: number, linear: number): void {
  writePlain(header, size, linear);
  if (!offload.isPending(m)) return;
  const flags = mbuf.txFlags(m);
  const l4 = headerOffsets.transport(m);
  u8[header + Field.Flags] = Flag.NeedsChecksum;
  set(header, Field.HeaderLength, Math.max(linear, headerOffsets.payload(m)));
  set(header, Field.ChecksumStart, l4);
  set(header, Field.ChecksumOffset, isTcp(flags) ? TCP_CHECKSUM : UDP_CHECKSUM);
  seed(frame, mbuf.length(m), headerOffsets.network(m), l4, isTcp(flags) ? IpProtocol.TCP : IpProtocol.UDP);
  if (!offload.isSegmented(m)) return;
  set(header, Field.GsoSize, mbuf.tsoSegmentSize(m));
  if (!isTcp(flags)) u8[header + Field.GsoType] = Gso.UdpL4;
  else {
    const congested = tcp.flags(frame + l4) & tcp.CWR ? Gso.Ecn : 0;
    u8[header + Field.GsoType] = congested | (flags & TxFlag.IPV6 ? Gso.Tcpv6 : Gso.Tcpv4);
  }
  if (flags & TxFlag.TUNNEL_MASK) writeTunnel(header, m, frame);
}

/**
 * Reads and writes a `virtio_net_hdr` in the arena, by which the kernel and virtio devices tell of pending offloads.
 */
export const virtioNetHeader = {
  SIZE,
  /** That of a header which can tell of segments inside a UDP tunnel. */
  TUNNEL_SIZE,
  /** False for a frame that needs nothing, which is quicker to see than to `read`. */
  asksForWork: (header: number): boolean =>
    (u8[header + Field.Flags] & Flag.NeedsChecksum) !== 0 || u8[header + Field.GsoType] !== 0,
  asksForSegments: (header: number): boolean => u8[header + Field.GsoType] !== 0,
  /**
   * Marks a received packet with what its header says. A checksum that few ports could take over is finished at once.
   * `shift` is how many bytes the driver has put in before the IP header. False if the header does not fit the packet.
   */
  read,
  /** In the place of `read`, for a packet that has no Ethernet header and so cannot stay pending. */
  finishChecksum,
  /**
   * Fills `size` bytes for a packet that is ordinary or that the port's `PendingLimits` admit. `frame` is the address of
   * the driver's copy of the packet's headers, which this changes. The receiver should keep `linear` bytes together.
   */
  write,
} as const;
