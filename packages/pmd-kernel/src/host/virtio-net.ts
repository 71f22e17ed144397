// The kernel hands over frames as its own stack left them: with checksums unfinished, and with up to 64 kB of TCP or
// UDP that a card was to cut into segments. The virtio-net header before each says which. This does the card's part,
// so that stages and other ports see only frames that could have been on a wire.
import {
  arena,
  checksum,
  copyBytes,
  EtherType,
  ethernet,
  IpProtocol,
  ipv4,
  ipv6,
  type Mbuf,
  type Mempool,
  mbuf,
  tcp,
  udp,
} from "@burstline/core";

const { u8, view } = arena;

export const VNET_HEADER_SIZE = 10;

enum Field {
  Flags = 0,
  GsoType = 1,
  HeaderLength = 2,
  GsoSize = 4,
  ChecksumStart = 6,
  ChecksumOffset = 8,
}

const NEEDS_CSUM = 1;
const GSO_TYPE_MASK = 0x7f;
const GSO_TCPV4 = 1;
const GSO_TCPV6 = 4;
const GSO_UDP_L4 = 5;
const SCTP_CHECKSUM_OFFSET = 8;
const CRC32C = 0x82f63b78 | 0;

const field = (header: number, at: Field): number => view.getUint16(header + at, true);

export const isSegmented = (header: number): boolean => u8[header + Field.GsoType] !== 0;
export const isUnfinished = (header: number): boolean => (u8[header + Field.Flags] & NEEDS_CSUM) !== 0;

/** A header that asks for nothing, but that the first `linear` bytes be copied into the kernel's own buffer. */
export function writePlainHeader(header: number, linear: number): void {
  view.setUint16(header + Field.Flags, 0);
  view.setUint16(header + Field.HeaderLength, linear, true);
  view.setInt32(header + Field.GsoSize, 0);
  view.setUint16(header + Field.ChecksumOffset, 0);
}

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? CRC32C : 0);
  return crc;
});

function crc32c(start: number, end: number): number {
  let crc = -1;
  for (let at = start; at < end; at++) crc = CRC_TABLE[(crc ^ u8[at]) & 0xff] ^ (crc >>> 8);
  return ~crc;
}

/** Finishes the checksum where the frame lies. False if the header points outside the frame. */
export function finishChecksum(header: number, frame: number, length: number): boolean {
  const start = frame + field(header, Field.ChecksumStart);
  const offset = field(header, Field.ChecksumOffset);
  const end = frame + length;
  // The header does not name the protocol, but only SCTP has its checksum at this offset.
  const isSctp = offset === SCTP_CHECKSUM_OFFSET;
  if (start + offset + (isSctp ? 4 : 2) > end) return false;
  if (isSctp) {
    view.setInt32(start + offset, 0);
    view.setInt32(start + offset, crc32c(start, end), true);
  } else {
    // The field holds the pseudo-header's sum. Both forms of zero are right for TCP, and only this one for UDP.
    view.setUint16(start + offset, checksum.finish(checksum.sum(start, end - start)) || 0xffff);
  }
  u8[header + Field.Flags] = 0;
  return true;
}

/** Cuts one large frame into segments. It holds nothing between calls that `open` cannot work out again. */
export class Segmenter {
  /** How many segments the frame makes. */
  count = 0;
  private frame = 0;
  private length = 0;
  private isTcp = false;
  private isIpv4 = false;
  /** Offsets in the frame. */
  private l3 = 0;
  private l4 = 0;
  private payload = 0;
  private segmentSize = 0;

  /** False if the frame is not what its header says, or is in a tunnel, whose outer lengths are not known. */
  open(header: number, frame: number, length: number, pool: Mempool): boolean {
    const type = u8[header + Field.GsoType] & GSO_TYPE_MASK;
    const end = frame + length;
    const l3 = ethernet.payload(frame, end);
    if (l3 === 0 || (type !== GSO_TCPV4 && type !== GSO_TCPV6 && type !== GSO_UDP_L4)) return false;
    this.isTcp = type !== GSO_UDP_L4;
    this.isIpv4 = ethernet.payloadType(l3) === EtherType.IPV4;
    const l4 = this.transportAt(l3, end);
    if (l4 === 0 || (isUnfinished(header) && l4 !== frame + field(header, Field.ChecksumStart))) return false;
    this.frame = frame;
    this.length = length;
    this.l3 = l3 - frame;
    this.l4 = l4 - frame;
    this.payload = (this.isTcp ? tcp.payload(l4) : udp.payload(l4)) - frame;
    this.segmentSize = field(header, Field.GsoSize);
    if (this.segmentSize === 0 || this.payload > pool.dataRoom) return false;
    this.count = Math.max(1, Math.ceil((length - this.payload) / this.segmentSize)) | 0;
    return true;
  }

  /** One segment as a packet. Zero if the pool is empty. */
  segment(index: number, pool: Mempool): Mbuf {
    const offset = this.payload + index * this.segmentSize;
    const size = Math.min(this.segmentSize, this.length - offset);
    const m = pool.allocate(this.payload + size);
    if (m === 0) return m;
    copyBytes(mbuf.data(m), this.frame, this.payload);
    mbuf.write(m, this.payload, size, this.frame + offset);
    this.fixHeaders(mbuf.data(m), index, size, checksum.sum(this.frame + offset, size));
    return m;
  }

  private transportAt(l3: number, end: number): number {
    const protocol = this.isTcp ? IpProtocol.TCP : IpProtocol.UDP;
    let l4 = 0;
    if (this.isIpv4) l4 = ipv4.at(l3, end) !== 0 && ipv4.protocol(l3) === protocol ? ipv4.payload(l3) : 0;
    else if (ethernet.payloadType(l3) === EtherType.IPV6 && ipv6.at(l3, end) !== 0) l4 = ipv6.find(l3, end, protocol);
    return this.isTcp ? tcp.at(l4, end) : udp.at(l4, end);
  }

  private fixHeaders(frame: number, index: number, size: number, payloadSum: number): void {
    const l3 = frame + this.l3;
    const l4 = frame + this.l4;
    const headerLength = this.payload - this.l4;
    const transportLength = headerLength + size;
    let sum = payloadSum;
    if (this.isIpv4) {
      ipv4.setTotalLength(l3, l4 - l3 + transportLength);
      ipv4.setIdentification(l3, ipv4.identification(l3) + index);
      ipv4.updateChecksum(l3);
      sum += ipv4.pseudoHeaderSum(l3, transportLength);
    } else {
      ipv6.setPayloadLength(l3, l4 - ipv6.payload(l3) + transportLength);
      sum += ipv6.pseudoHeaderSum(l3, transportLength, this.isTcp ? IpProtocol.TCP : IpProtocol.UDP);
    }
    if (this.isTcp) {
      const cleared = (index > 0 ? tcp.CWR : 0) | (index < this.count - 1 ? tcp.FIN | tcp.PSH : 0);
      view.setInt32(l4 + 4, view.getInt32(l4 + 4) + index * this.segmentSize);
      tcp.setFlags(l4, tcp.flags(l4) & ~cleared);
      tcp.setChecksum(l4, 0);
      tcp.setChecksum(l4, checksum.finish(sum + checksum.sum(l4, headerLength)));
    } else {
      udp.setLength(l4, transportLength);
      udp.setChecksum(l4, 0);
      udp.setChecksum(l4, checksum.finish(sum + checksum.sum(l4, headerLength)) || 0xffff);
    }
  }
}
