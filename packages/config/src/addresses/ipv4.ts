import { isNot } from "../errors.ts";

// A leading zero means octal to some tools and nothing to others, so it is refused, as inet_pton refuses it.
const OCTET = /^(0|[1-9]\d{0,2})$/;

/** The address as an unsigned number, with its first octet on top. */
export function parseIpv4(text: string): number {
  const octets = text.trim().split(".", 5);
  if (octets.length !== 4 || !octets.every((octet) => OCTET.test(octet) && Number(octet) <= 255)) {
    throw isNot(text, "an IPv4 address such as 198.18.0.1");
  }
  return octets.reduce((address, octet) => address * 256 + Number(octet), 0);
}

export function formatIpv4(address: number): string {
  return [24, 16, 8, 0].map((shift) => (address >>> shift) & 0xff).join(".");
}
