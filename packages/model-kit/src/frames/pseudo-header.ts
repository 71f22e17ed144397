import { checksum } from "@burstline/core";
import { isIpv4 } from "./ip.ts";

/** Where each header has its checksum. */
export const ChecksumAt = { IPV4: 10, TCP: 16, UDP: 6, SCTP: 8 } as const;

/** The sum that a TCP or UDP checksum takes from the IP header at `ip`. */
export function pseudoHeaderSum(ip: number, protocol: number, length: number): number {
  const addresses = isIpv4(ip) ? checksum.sum(ip + 12, 8) : checksum.sum(ip + 8, 32);
  return addresses + protocol + length;
}
