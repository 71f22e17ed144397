import { isNot } from "../errors.ts";
import { readIpv4 } from "./ipv4.ts";
import { readIpv6 } from "./ipv6.ts";

interface Prefix<Address> {
  /** As it was written, with any bits beyond the length. */
  readonly address: Address;
  readonly length: number;
}

export type Ipv4Prefix = Prefix<number>;
export type Ipv6Prefix = Prefix<Uint8Array>;

const PREFIX = /^([^/]+)(?:\/(\d{1,3}))?$/;

function prefixParser<Address>(read: (text: string) => Address | undefined, bits: number, example: string) {
  return (text: string): Prefix<Address> => {
    const parts = PREFIX.exec(text.trim());
    const address = parts ? read(parts[1]) : undefined;
    const length = Number(parts?.[2] ?? bits);
    if (address === undefined || length > bits) throw isNot(text, `${example}, with a length from 0 to ${bits}`);
    return { address, length };
  };
}

/** ADDRESS/LENGTH. An address alone is a /32. */
export const parseIpv4Prefix = prefixParser(readIpv4, 32, "an IPv4 prefix such as 198.18.0.0/24");
/** ADDRESS/LENGTH. An address alone is a /128. */
export const parseIpv6Prefix = prefixParser(readIpv6, 128, "an IPv6 prefix such as 2001:db8::/32");
