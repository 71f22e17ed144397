import { isNot } from "../errors.ts";

// A leading zero means octal to some tools and nothing to others, so it is refused, as inet_pton refuses it.
const DOTTED = /^(0|[1-9]\d{0,2})\.(0|[1-9]\d{0,2})\.(0|[1-9]\d{0,2})\.(0|[1-9]\d{0,2})$/;

export function readIpv4(text: string): number | undefined {
  const octets = DOTTED.exec(text);
  if (!octets) return undefined;
  let address = 0;
  for (let index = 1; index <= 4; index++) {
    const octet = Number(octets[index]);
    if (octet > 255) return undefined;
    address = address * 256 + octet;
  }
  return address;
}

/** The address as an unsigned number, with its first octet on top. */
export function parseIpv4(text: string): number {
  const address = readIpv4(text.trim());
  if (address === undefined) throw isNot(text, "an IPv4 address such as 198.18.0.1");
  return address;
}

/** As dotted decimal, such as 198.18.0.1. */
export function formatIpv4(address: number): string {
  return [24, 16, 8, 0].map((shift) => (address >>> shift) & 0xff).join(".");
}
