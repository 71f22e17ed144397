import { arena, checksum } from "@burstline/core";

const { u8 } = arena;

export const TCP = 6;
export const UDP = 17;

/** The sum that a TCP or UDP checksum takes from the IP header at `ip`. */
export function pseudoHeaderSum(ip: number, protocol: number, length: number): number {
  const addresses = u8[ip] >> 4 === 4 ? checksum.sum(ip + 12, 8) : checksum.sum(ip + 8, 32);
  return addresses + protocol + length;
}
