import { u8, view } from "../arena/memory.ts";
import { isAddress } from "../arena/null-page.ts";
import { data, dataEnd, length, type Mbuf } from "../layouts/mbuf-fields.ts";
import { checksum } from "./checksum.ts";
import { IpProtocol, ipv4, ipv6 } from "./ip.ts";
import { pseudoHeaderSum } from "./pseudo-header.ts";
import { udp } from "./transport.ts";
import type { Header } from "./view.ts";

const isIpv4 = (l3: number): boolean => u8[l3] >> 4 === 4;
const fieldOf = (l4: number, protocol: number): number => l4 + (protocol === IpProtocol.TCP ? 16 : 6);

/** The bytes from `l4` on that the checksum covers, or -1 if the frame does not have all that the IP header claims. */
function segmentLength(m: Mbuf, l3: number, l4: number, protocol: number): number {
  const end = (l3 + (isIpv4(l3) ? ipv4.totalLength(l3) : ipv6.LENGTH + ipv6.payloadLength(l3))) | 0;
  const size = (end - l4) | 0;
  if (!isAddress(l4) || size < udp.LENGTH || ((end - data(m)) | 0) > length(m)) return -1;
  // A datagram may end before its IP packet does, as one with UDP options.
  return protocol === IpProtocol.UDP && udp.length(l4) >= udp.LENGTH ? Math.min(size, udp.length(l4)) : size;
}

function sum(m: Mbuf, l3: number, l4: number, protocol: number, size: number): number {
  const pseudo = pseudoHeaderSum(l3, l4, protocol, size);
  return pseudo + (l4 + size <= dataEnd(m) ? checksum.sum(l4, size) : checksum.sumPacket(m, l4 - data(m), size));
}

/** The checksum of TCP or UDP. `l3` and `l4` are the addresses of checked headers in the first segment of `m`. */
export const transportChecksum = {
  /** False, with nothing changed, if a header is absent or the IP header claims more bytes than the frame has. */
  update(m: Mbuf, l3: Header<"ipv4" | "ipv6">, l4: Header<"tcp" | "udp">, protocol: number): boolean {
    const size = segmentLength(m, l3, l4, protocol);
    if (size < 0) return false;
    view.setUint16(fieldOf(l4, protocol), 0);
    const value = checksum.finish(sum(m, l3, l4, protocol, size));
    // In UDP, zero means that there is no checksum.
    view.setUint16(fieldOf(l4, protocol), value === 0 && protocol === IpProtocol.UDP ? 0xffff : value);
    return true;
  },
  isRight(m: Mbuf, l3: Header<"ipv4" | "ipv6">, l4: Header<"tcp" | "udp">, protocol: number): boolean {
    if (protocol === IpProtocol.UDP && isIpv4(l3) && view.getUint16(fieldOf(l4, protocol)) === 0) return isAddress(l4);
    const size = segmentLength(m, l3, l4, protocol);
    return size >= 0 && checksum.finish(sum(m, l3, l4, protocol, size)) === 0;
  },
} as const;
