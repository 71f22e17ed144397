import { isNot } from "../errors.ts";
import { formatIpv4, readIpv4 } from "./ipv4.ts";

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

/** Sixteen bytes as text, in the form that RFC 5952 asks for. */
export function formatIpv6(address: Uint8Array): string {
  const view = new DataView(address.buffer, address.byteOffset, address.length);
  const text = Array.from({ length: GROUPS }, (_, group) => view.getUint16(2 * group).toString(16)).join(":");
  if (text.startsWith("0:0:0:0:0:ffff:")) return `::ffff:${formatIpv4(view.getUint32(12))}`;
  const [longest] = [...text.matchAll(/\b0(:0)+\b/g)].sort((a, b) => b[0].length - a[0].length);
  if (!longest) return text;
  return `${text.slice(0, Math.max(longest.index - 1, 0))}::${text.slice(longest.index + longest[0].length + 1)}`;
}
