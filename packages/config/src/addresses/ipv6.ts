import { isNot } from "../errors.ts";
import { readIpv4 } from "./ipv4.ts";

const GROUPS = 8;
const MAX_LENGTH = 45;

/** Turns a dotted ending, as in ::ffff:198.18.0.1, into two groups. */
function withoutDots(text: string): string {
  const start = text.lastIndexOf(":") + 1;
  const ending = readIpv4(text.slice(start));
  if (ending === undefined) return text;
  return `${text.slice(0, start)}${(ending >>> 16).toString(16)}:${(ending & 0xffff).toString(16)}`;
}

export function readIpv6(text: string): Uint8Array | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  const halves = withoutDots(text).split("::");
  const [front, back = []] = halves.map((half) => (half === "" ? [] : half.split(":")));
  const leftOut = GROUPS - front.length - back.length;
  if (halves.length === 1 ? leftOut !== 0 : halves.length > 2 || leftOut < 1) return undefined;
  const groups = [...front, ...Array<string>(leftOut).fill("0"), ...back];
  if (!groups.every((group) => /^[\da-f]{1,4}$/i.test(group))) return undefined;
  const values = groups.map((group) => Number.parseInt(group, 16));
  return Uint8Array.from(values.flatMap((value) => [value >> 8, value & 0xff]));
}

/** The sixteen bytes of an address, in any form that RFC 4291 allows. */
export function parseIpv6(text: string): Uint8Array {
  const address = readIpv6(text.trim());
  if (!address) throw isNot(text, "an IPv6 address such as 2001:db8::1");
  return address;
}
