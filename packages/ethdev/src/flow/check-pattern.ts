import { BurstlineError, within } from "@burstline/config";
import { checkEach, checkNames } from "./check-parts.ts";
import { checkRaw } from "./check-raw.ts";
import type { FlowSupport } from "./engine.ts";
import { FLOW_ITEMS, type FlowField, type FlowItem, type FlowItemType, flagOf, layoutOf } from "./items.ts";
import type { CheckedItem } from "./rule.ts";
import { allOnes, parseFlowValue } from "./values.ts";

type Values = Readonly<Record<string, number | string | undefined>>;

const IP = ["ipv4", "ipv6"] as const;
const AFTER_ETHERNET = ["vlan", "pppoes", "pppoed", "arp_eth_ipv4", ...IP] as const;
const AFTER_IP = ["nvgre", "gre", "esp", "ah", "l2tpv3oip", ...IP] as const;
const IN_A_TUNNEL = ["eth", ...IP] as const;

const FOLLOWERS: Partial<Record<FlowItemType, readonly FlowItemType[]>> = {
  eth: AFTER_ETHERNET,
  vlan: AFTER_ETHERNET,
  pppoes: ["pppoe_proto_id", ...IP],
  pppoe_proto_id: IP,
  ipv4: ["tcp", "udp", "sctp", "icmp", ...AFTER_IP],
  ipv6: ["tcp", "udp", "sctp", "icmp6", "ipv6_frag_ext", ...AFTER_IP],
  udp: ["vxlan", "geneve", "gtpu", "gtpc", "esp", "pfcp", "l2tpv2"],
  vxlan: IN_A_TUNNEL,
  geneve: IN_A_TUNNEL,
  nvgre: IN_A_TUNNEL,
  gre: IN_A_TUNNEL,
  gtpu: ["gtp_psc", ...IP],
  gtp_psc: IP,
  l2tpv2: ["ppp"],
  ppp: IP,
};

const invalid = (reason: string): BurstlineError => new BurstlineError("EINVAL", reason);
const given = (values: Values): string[] => Object.keys(values).filter((name) => values[name] !== undefined);

function checkOrder(previous: FlowItemType, type: FlowItemType): void {
  const followers = FOLLOWERS[previous] ?? [];
  if (followers.includes(type) || type === "raw") return;
  throw invalid(`it cannot follow ${previous}; ${followers.length === 0 ? "nothing" : followers.join(", ")} can`);
}

/** The value, mask and end of the range of one field. */
function checkField(field: FlowField, name: string, item: Record<"spec" | "mask" | "last", Values>): bigint[] {
  const read = (part: keyof typeof item, otherwise: bigint): bigint => {
    const value = item[part][name];
    return value === undefined ? otherwise : within(`${name} ${part}`, () => parseFlowValue(field, value));
  };
  const mask = read("mask", allOnes(field.bits));
  const spec = read("spec", 0n) & mask;
  const last = read("last", spec) & mask;
  if (last < spec) throw invalid(`${name}: last (${item.last[name]}) is below spec (${item.spec[name]})`);
  return [spec, mask, last];
}

function checkItem(item: FlowItem, isAlone: boolean): CheckedItem {
  checkNames("member", Object.keys(item), ["type", "spec", "last", "mask"]);
  if (item.type === "raw") return checkRaw(item, isAlone);
  const { length, fields } = layoutOf(item.type);
  const parts = { spec: item.spec ?? {}, mask: item.mask ?? {}, last: item.last ?? {} };
  for (const [part, values] of Object.entries<Values>(parts)) {
    if (typeof values !== "object") throw invalid(`${part} must be an object of fields`);
    checkNames("field", Object.keys(values), Object.keys(fields));
    const stray = given(values).find((name) => (parts.spec as Values)[name] === undefined);
    if (stray) throw invalid(`${stray} has a ${part}, but no spec`);
  }

  // Each header is one long number here.
  const shift = ({ offset, bits }: FlowField): bigint => BigInt(8 * length - offset - bits);
  const place = (field: FlowField): bigint => allOnes(field.bits) << shift(field);
  const headers = [0n, 0n, 0n];
  const ranges: string[] = [];
  for (const [index, name] of given(parts.spec).entries()) {
    const overlapped = given(parts.spec).find((other, at) => at < index && place(fields[other]) & place(fields[name]));
    if (overlapped) throw invalid(`${overlapped} and ${name} are the same bits: give one of them`);
    const values = checkField(fields[name], name, parts);
    for (const [at, value] of values.entries()) headers[at] |= value << shift(fields[name]);
    if (values[2] !== values[0]) ranges.push(name);
  }
  const [spec, mask, last] = headers.map(
    (header) =>
      new Uint8Array(
        Buffer.from(
          header
            .toString(16)
            .padStart(2 * length, "0")
            .slice(0, -2),
          "hex",
        ),
      ),
  );
  const masked = Object.keys(FLOW_ITEMS[item.type].fields).filter((name) => headers[1] & place(fields[name]));
  // A range of both its values asks for nothing.
  const flag = headers[1] & 1n && !((headers[0] ^ headers[2]) & 1n) ? { flag: Boolean(headers[0] & 1n) } : {};
  const wide = ranges.filter((name) => masked.includes(name));
  return {
    type: item.type,
    spec,
    mask,
    last: wide.length > 0 ? last : undefined,
    fields: masked,
    ranges: wide,
    ...flag,
  };
}

function checkFlag({ type, flag }: CheckedItem, next: FlowItem | undefined, { flags }: FlowSupport): void {
  if (flag === undefined) return;
  if (!flags) throw new BurstlineError("ENOTSUP", `this port cannot match ${flagOf(type)}`);
  if (!flag && (next?.type === "vlan" || next?.type === "ipv6_frag_ext"))
    throw invalid(`${flagOf(type)} is 0, but ${next.type} follows`);
}

export function checkPattern(pattern: readonly FlowItem[], support: FlowSupport): CheckedItem[] {
  return checkEach("item", pattern, Object.keys(FLOW_ITEMS), support.items, (item, index) => {
    if (index > 0) checkOrder(pattern[index - 1].type, item.type);
    const checked = checkItem(item, pattern.length === 1);
    checkFlag(checked, pattern[index + 1], support);
    return checked;
  });
}
