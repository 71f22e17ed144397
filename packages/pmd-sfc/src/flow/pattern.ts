// From a rule's pattern to the fields of a filter. The card compares a field whole, or not at all.
import { type CheckedItem, FlowError } from "@burstline/ethdev";
import { FLOW_ITEMS, type FlowField } from "@burstline/ethdev/kit";
import {
  type CastField,
  ETHER_TYPES,
  IP_PROTOCOLS,
  type Match,
  type Tunnel,
  type ValueField,
} from "../steering/match.ts";

const GROUP_BIT = Uint8Array.of(1, 0, 0, 0, 0, 0);
const ETHERNET_IN_GENEVE = Uint8Array.of(0x65, 0x58);

const same = (one: Uint8Array, other: Uint8Array): boolean => Buffer.compare(one, other) === 0;

/** Takes the fields of one item in turn, and then objects to whatever is left. */
class ItemReader {
  readonly item: CheckedItem;
  readonly refuse: (reason: string) => FlowError;
  private readonly unread: Uint8Array;

  constructor(pattern: readonly CheckedItem[], index: number) {
    this.item = pattern[index];
    this.refuse = (reason) => FlowError.ofItem("ENOTSUP", pattern, index, reason);
    this.unread = this.item.mask.slice();
    if (this.item.ranges.length > 0) throw this.refuse(`${this.item.ranges[0]}: the card has no ranges`);
  }

  /** Undefined if the rule does not compare it. With `exactly`, also if it has another mask. */
  take(name: string, exactly?: Uint8Array): Uint8Array | undefined {
    const { first, whole } = this.place(name);
    const mask = whole.map((bits, at) => bits & this.unread[first + at]);
    if (mask.every((bits) => bits === 0) || (exactly && !same(mask, exactly))) return undefined;
    if (!exactly && !same(mask, whole)) throw this.refuse(`${name}: the card compares it whole, or not at all`);
    for (const [at, bits] of whole.entries()) this.unread[first + at] &= ~bits;
    return whole.map((bits, at) => bits & this.item.spec[first + at]);
  }

  finish(where = ""): void {
    // Of fields that overlap, the last is the narrowest.
    const left = this.item.fields.findLast((name) => {
      const { first, whole } = this.place(name);
      return whole.some((bits, at) => bits & this.unread[first + at]);
    });
    if (left) throw this.refuse(`${left}: the card cannot compare it${where}`);
  }

  private place(name: string): { first: number; whole: Uint8Array } {
    const { offset, bits } = (FLOW_ITEMS[this.item.type].fields as Record<string, FlowField>)[name];
    const first = offset >> 3;
    const whole = new Uint8Array(Math.ceil((offset + bits) / 8) - first);
    for (let bit = offset; bit < offset + bits; bit++) whole[(bit >> 3) - first] |= 0x80 >> (bit & 7);
    return { first, whole };
  }
}

class MatchBuilder implements Match {
  readonly values: { [Name in ValueField]?: Uint8Array } = {};
  readonly casts: CastField[] = [];
  tunnel: Tunnel | undefined;

  add(reader: ItemReader): void {
    const { type } = reader.item;
    if (this.tunnel) {
      if (type !== "eth") throw reader.refuse("in a tunnel, the card compares only the Ethernet destination");
      this.destination(reader, "IFRM_");
      reader.finish(" in a tunnel");
      return;
    }
    if (type === "eth") this.ethernet(reader);
    else if (type === "vlan") this.tag(reader);
    else if (type === "ipv4" || type === "ipv6") this.ip(reader, type);
    else if (type === "tcp" || type === "udp") this.transport(reader, type);
    else this.enterTunnel(reader, type as Tunnel);
    reader.finish();
  }

  private set(field: ValueField, value: Uint8Array | undefined): void {
    if (value) this.values[field] = value;
  }

  /** An item implies the type or protocol that announces it. */
  private imply(reader: ItemReader, field: "ETHER_TYPE" | "IP_PROTO", value: Uint8Array): void {
    if (!same(this.values[field] ?? value, value))
      throw reader.refuse(`the ${field === "ETHER_TYPE" ? "type" : "protocol"} before it is not ${reader.item.type}'s`);
    this.values[field] = value;
  }

  private destination(reader: ItemReader, frame: "" | "IFRM_"): void {
    const group = reader.take("dst", GROUP_BIT);
    if (group) this.casts.push(`${frame}UNKNOWN_${group[0] ? "MCAST" : "UCAST"}_DST`);
    else this.set(`${frame}DST_MAC`, reader.take("dst"));
  }

  private ethernet(reader: ItemReader): void {
    this.destination(reader, "");
    this.set("SRC_MAC", reader.take("src"));
    this.set("ETHER_TYPE", reader.take("type"));
  }

  private tag(reader: ItemReader): void {
    const id = reader.take("vid");
    if (!id) throw reader.refuse("the card needs its vid");
    if (this.values.ETHER_TYPE) throw reader.refuse("the card cannot compare the type that announces a tag");
    if (this.values.INNER_VLAN) throw reader.refuse("the card compares at most two tags");
    this.set(this.values.OUTER_VLAN ? "INNER_VLAN" : "OUTER_VLAN", id);
    this.set("ETHER_TYPE", reader.take("inner_type"));
  }

  private ip(reader: ItemReader, type: "ipv4" | "ipv6"): void {
    this.imply(reader, "ETHER_TYPE", ETHER_TYPES[type]);
    this.set("SRC_IP", reader.take("src"));
    this.set("DST_IP", reader.take("dst"));
    this.set("IP_PROTO", reader.take("proto"));
  }

  private transport(reader: ItemReader, type: "tcp" | "udp"): void {
    this.imply(reader, "IP_PROTO", Uint8Array.of(IP_PROTOCOLS[type]));
    this.set("SRC_PORT", reader.take("src"));
    this.set("DST_PORT", reader.take("dst"));
  }

  private enterTunnel(reader: ItemReader, tunnel: Tunnel): void {
    this.imply(reader, "IP_PROTO", Uint8Array.of(IP_PROTOCOLS[tunnel]));
    if (tunnel === "geneve" && !same(reader.take("protocol") ?? ETHERNET_IN_GENEVE, ETHERNET_IN_GENEVE))
      throw reader.refuse("protocol: the card knows only Ethernet, 0x6558");
    this.set("VNI_OR_VSID", reader.take(tunnel === "nvgre" ? "tni" : "vni"));
    this.tunnel = tunnel;
  }
}

/**
 * The manual's four exceptions. The card looks for frames of these kinds only among its filters for the next layer, so
 * it would take such a filter and never match it.
 */
function checkEnd({ item, refuse }: ItemReader, { values }: Match): void {
  const isIp = item.type === "ipv4" || item.type === "ipv6";
  if ((isIp || item.type === "tcp" || item.type === "udp") && item.fields.length === 0)
    throw refuse(`it cannot be the last item and be empty: give ${isIp ? "an address" : "a port"}`);
  const ip = (["ipv4", "ipv6"] as const).find(
    (name) => values.ETHER_TYPE && same(values.ETHER_TYPE, ETHER_TYPES[name]),
  );
  if (ip && (item.type === "eth" || item.type === "vlan"))
    throw refuse(`the card cannot filter by the type of ${ip} alone: add an ${ip} item with an address`);
  const transport = (["tcp", "udp"] as const).find((name) => values.IP_PROTO?.[0] === IP_PROTOCOLS[name]);
  if (transport && isIp)
    throw refuse(`the card cannot filter by the protocol of ${transport} alone: add a ${transport} item with a port`);
}

export function matchFor(pattern: readonly CheckedItem[]): Match {
  const match = new MatchBuilder();
  for (const index of pattern.keys()) {
    const reader = new ItemReader(pattern, index);
    if (reader.item.type.startsWith("ipv") && pattern[index - 1]?.type.startsWith("ipv"))
      throw reader.refuse("the card does not look into IP in IP");
    match.add(reader);
    if (index === pattern.length - 1 && !match.tunnel) checkEnd(reader, match);
  }
  const { values, casts, tunnel } = match;
  return { values, casts, tunnel };
}
