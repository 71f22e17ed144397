// What warm-up queues receive: the kinds of frame that the kernel hands over, each after its virtio-net header.
import { arena, EtherType, ethernet, IpProtocol, ipv4, ipv6 } from "@burstline/core";
import { virtioNetHeader } from "@burstline/ethdev/kit";

const { u8, view } = arena;

const SHORT = 40;
const LONG = 5000;
const SEGMENT_SIZE = 1000;
const NEEDS_CSUM = 1;
const KINDS = [
  { isIpv4: true, protocol: IpProtocol.ICMP, size: SHORT },
  { isIpv4: true, protocol: IpProtocol.TCP, size: SHORT, checksumAt: 16 },
  { isIpv4: true, protocol: IpProtocol.UDP, size: SHORT, checksumAt: 6 },
  { isIpv4: true, protocol: IpProtocol.TCP, size: LONG, checksumAt: 16, gsoType: 1 },
  { isIpv4: false, protocol: IpProtocol.TCP, size: SHORT, checksumAt: 16 },
  { isIpv4: false, protocol: IpProtocol.UDP, size: SHORT, checksumAt: 6 },
  { isIpv4: false, protocol: IpProtocol.TCP, size: LONG, checksumAt: 16, gsoType: 4 },
];

/** Before each call of a queue, in turn: frames come alone and in pairs, with pauses so that a graph also goes idle. */
export const ARRIVALS: readonly number[] = [1, 0, 0, 1, 0, 2, 0];
export const SAMPLE_KINDS = KINDS.length;
/** All of a short frame, and the headers of a long one. */
export const SAMPLE_ROOM = 128;

/** Writes the start of a frame to zeroed bytes, and its header before them. Returns its length. */
export function writeSample(kind: number, frame: number, headerSize: number = virtioNetHeader.SIZE): number {
  const { isIpv4, protocol, size, checksumAt = 0, gsoType = 0 } = KINDS[kind];
  const l3 = frame + ethernet.LENGTH;
  const l4 = l3 + (isIpv4 ? ipv4.LENGTH : ipv6.LENGTH);
  u8.fill(0xff, frame, ethernet.source(frame));
  ethernet.setType(frame, isIpv4 ? EtherType.IPV4 : EtherType.IPV6);
  if (isIpv4) ipv4.write(l3, 1, 2, protocol, size);
  else u8.set([0x60, 0, 0, 0, size >> 8, size, protocol, 64], l3);
  // TCP's header length.
  u8[l4 + 12] = 0x50;
  if (checksumAt !== 0 && headerSize !== 0) {
    u8[frame - headerSize] = NEEDS_CSUM;
    u8[frame - headerSize + 1] = gsoType;
    view.setUint16(frame - headerSize + 4, SEGMENT_SIZE, true);
    view.setUint16(frame - headerSize + 6, l4 - frame, true);
    view.setUint16(frame - headerSize + 8, checksumAt, true);
  }
  return l4 + size - frame;
}
