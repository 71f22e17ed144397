// A field's value as people write it, and as bits.
import { isIPv6 } from "node:net";
import { BurstlineError, formatIpv4, parseIpv4, parseMac, quote } from "@burstline/config";
import type { FlowField } from "./items.ts";

const IPV6_GROUPS = 8;
const SAFE_BITS = 53;

export const allOnes = (bits: number): bigint => (1n << BigInt(bits)) - 1n;

export function checkInteger(value: unknown, max: number): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= max) return value;
  const shown = typeof value === "string" ? quote(value) : String(value);
  throw new BurstlineError("EINVAL", `${shown} is not an integer from 0 to ${max}`);
}

function parseIpv6(text: string): bigint {
  if (!isIPv6(text) || text.includes("%")) {
    throw new BurstlineError("EINVAL", `${quote(text)} is not an IPv6 address such as 2001:db8::1`);
  }
  // A URL has the address in its canonical form, with no dotted part.
  const canonical = new URL(`http://[${text}]`).hostname.slice(1, -1);
  const [head, tail = []] = canonical.split("::").map((part) => part.split(":").filter(Boolean));
  const groups = [...head, ...new Array(IPV6_GROUPS - head.length - tail.length).fill(""), ...tail];
  return BigInt(`0x${groups.map((group) => group.padStart(4, "0")).join("")}`);
}

function parseWide(value: number | string, bits: number): bigint {
  if (typeof value !== "string") return BigInt(checkInteger(value, Number.MAX_SAFE_INTEGER));
  if (/^(\d{1,20}|0x[\da-f]{1,32})$/i.test(value) && BigInt(value) <= allOnes(bits)) return BigInt(value);
  throw new BurstlineError("EINVAL", `${quote(value)} is not an integer from 0 to ${allOnes(bits)}`);
}

export function parseFlowValue({ kind, bits }: FlowField, value: number | string): bigint {
  if (kind === "number" && bits > SAFE_BITS) return parseWide(value, bits);
  if (kind === "number") return BigInt(checkInteger(value, 2 ** bits - 1));
  if (kind === "mac") return BigInt(`0x${parseMac(String(value)).replaceAll(":", "")}`);
  return kind === "ipv4" ? BigInt(parseIpv4(String(value))) : parseIpv6(String(value));
}

export function formatFlowValue({ kind, bits }: FlowField, value: bigint): number | string {
  if (kind === "number") return value > Number.MAX_SAFE_INTEGER ? `0x${value.toString(16)}` : Number(value);
  if (kind === "ipv4") return formatIpv4(Number(value));
  const digits = value.toString(16).padStart(bits / 4, "0");
  return digits.replace(kind === "mac" ? /..(?!$)/g : /....(?!$)/g, "$&:");
}
