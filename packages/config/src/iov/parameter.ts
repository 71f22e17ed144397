// The types of pci_iov_schema(9).
import { isMulticastMac, MAC_EXPECTS, type MacAddress, parseMac } from "../addresses/mac.ts";
import { bool } from "../arguments/value-types.ts";
import { invalid, isNot } from "../errors.ts";

interface Presence<T> {
  readonly required?: boolean;
  readonly default?: T;
}

interface Range {
  /** A driver's own limits, inside those of the type. */
  readonly min?: number;
  readonly max?: number;
  /** Takes -1 for the type's largest value, as C does. */
  readonly minusOne?: boolean;
}

/** A row of a schema. A validated configuration holds a `Held` for it. */
export interface IovParameter<Held = unknown> extends Presence<unknown> {
  /** As `iovctl -S` names it. */
  readonly type: string;
  readonly expects: string;
  parse(text: string): unknown;
  readonly "~held"?: { readonly type: Held };
}

interface Maker<T, Own = unknown, Given = T> {
  (options: Own & Presence<Given> & ({ readonly default: Given } | { readonly required: true })): IovParameter<T>;
  (options?: Own & Presence<Given>): IovParameter<T | undefined>;
}

function maker<T, Given = T>(type: string, expects: string, parse: (text: string) => T): Maker<T, unknown, Given> {
  return (options: Presence<Given> = {}): IovParameter<never> => ({ ...options, type, expects, parse });
}

function unsigned<T>(bits: number, convert: (value: bigint) => T): Maker<T, Range> {
  const type = `uint${bits}_t`;
  const largest = 2n ** BigInt(bits) - 1n;
  return (options: Range & Presence<T> = {}): IovParameter<never> => {
    const { min = 0, max = largest, minusOne = false } = options;
    const expects = `a ${type} from ${min} to ${max}${minusOne ? ", or -1" : ""}`;
    const parse = (text: string): T => {
      if (minusOne && text === "-1") return convert(largest);
      const digits = /^\+?(\d{1,40}|0x[\da-f]{1,40})$/i.exec(text)?.[1];
      const value = digits === undefined ? -1n : BigInt(digits);
      if (value < 0 || value < min || value > max || value > largest) throw isNot(text, expects);
      return convert(value);
    };
    return { ...options, type, expects, parse };
  };
}

const BOOL_EXPECTS = "a bool (true or false, yes or no, on or off)";

function parseBool(text: string): boolean {
  try {
    return bool().parse(text);
  } catch {
    throw isNot(text, BOOL_EXPECTS);
  }
}

function parseUnicastMac(text: string): MacAddress {
  const mac = parseMac(text);
  if (isMulticastMac(mac)) throw invalid(`${text.trim()} is a multicast address; a unicast one has an even first byte`);
  return mac;
}

/** A parameter is required, or has a default, or is optional. */
export const iovType = {
  bool: maker("bool", BOOL_EXPECTS, parseBool),
  string: maker("string", "a string", (text) => text),
  uint8: unsigned(8, Number),
  uint16: unsigned(16, Number),
  uint32: unsigned(32, Number),
  uint64: unsigned(64, BigInt),
  unicastMac: maker<MacAddress, string>("unicast-mac", MAC_EXPECTS, parseUnicastMac),
} as const;
