import { checksum, IpProtocol, icmp, ipv4, type Mbuf, mbuf, tcp, udp } from "@burstline/core";

const sumsToZero = (m: Mbuf, offset: number, size: number, pseudoHeader: number): boolean =>
  checksum.finish(pseudoHeader + checksum.sumPacket(m, offset, size)) === 0;

/**
 * False for a datagram whose ICMP, TCP or UDP is cut short or has a wrong checksum, which its receiver must drop in
 * silence (RFC 1122, 3.2.2, 4.1.3.4 and 4.2.2.7). It is not for a fragment, nor for a checksum that is pending.
 */
export function isIntact(m: Mbuf, header: number): boolean {
  const offset = ipv4.payload(header) - mbuf.data(m);
  const size = ipv4.totalLength(header) - ipv4.headerLength(header);
  if (offset + size > mbuf.length(m)) return false;
  switch (ipv4.protocol(header)) {
    case IpProtocol.ICMP:
      return size >= icmp.LENGTH && sumsToZero(m, offset, size, 0);
    case IpProtocol.TCP:
      return size >= tcp.LENGTH && sumsToZero(m, offset, size, ipv4.pseudoHeaderSum(header, size));
    case IpProtocol.UDP: {
      const datagram = udp.at(ipv4.payload(header), mbuf.dataEnd(m));
      const claimed = datagram === 0 ? 0 : udp.length(datagram);
      if (claimed < udp.LENGTH || claimed > size) return false;
      return udp.checksum(datagram) === 0 || sumsToZero(m, offset, claimed, ipv4.pseudoHeaderSum(header, claimed));
    }
    default:
      return true;
  }
}
