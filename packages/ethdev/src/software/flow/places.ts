// Turns a pattern into comparisons with what the parser notes of a frame.
import { geneve, gtp, vlan, vxlan } from "@burstline/core";
import { FlowError } from "../../flow/flow-error.ts";
import { FLOW_ITEMS, type FlowField, type FlowItemType } from "../../flow/items.ts";
import type { CheckedItem } from "../../flow/rule.ts";
import { Demands, type Place } from "./demands.ts";
import { LAYERS, Rare, Section } from "./digest.ts";
import { Has, Layer, WINDOW } from "./layout.ts";
import { UdpPort } from "./rare-headers.ts";

/** What says that a layer has a header, and where that is: at an address of the `Layer`, or copied into the digest. */
type Header = { readonly has?: Has; readonly rare?: Rare; readonly port?: number } & (
  | { readonly slot: Layer; readonly offset?: number }
  | { readonly copy: Section }
);

export const HEADERS: Record<Exclude<FlowItemType, "any" | "raw">, Header> = {
  eth: { has: Has.Eth, slot: Layer.Eth },
  vlan: { has: Has.Vlan, slot: Layer.Eth, offset: FLOW_ITEMS.eth.length },
  pppoes: { has: Has.Pppoes, slot: Layer.Pppoes },
  pppoe_proto_id: { rare: Rare.PppoeProtocol, slot: Layer.Pppoes, offset: FLOW_ITEMS.pppoes.length },
  pppoed: { rare: Rare.Pppoed, copy: Section.Link },
  arp_eth_ipv4: { rare: Rare.Arp, copy: Section.Link },
  ipv4: { has: Has.Ipv4, slot: Layer.Network },
  ipv6: { has: Has.Ipv6, slot: Layer.Network },
  ipv6_frag_ext: { rare: Rare.FragmentHeader, copy: Section.FragmentHeader },
  ah: { rare: Rare.Ah, copy: Section.Ah },
  tcp: { has: Has.Tcp, slot: Layer.Transport },
  udp: { has: Has.Udp, slot: Layer.Transport },
  sctp: { has: Has.Sctp, slot: Layer.Transport },
  icmp: { has: Has.Icmp, slot: Layer.Transport },
  icmp6: { rare: Rare.Icmp6, copy: Section.Message },
  esp: { rare: Rare.Esp, copy: Section.Message, port: UdpPort.ESP },
  l2tpv3oip: { rare: Rare.L2tpv3, copy: Section.Message },
  gtpc: { rare: Rare.Gtpc, copy: Section.Message, port: gtp.CONTROL_PORT },
  pfcp: { rare: Rare.Pfcp, copy: Section.Message, port: UdpPort.PFCP },
  vxlan: { has: Has.Vxlan, slot: Layer.Tunnel, port: vxlan.PORT },
  geneve: { has: Has.Geneve, slot: Layer.Tunnel, port: geneve.PORT },
  nvgre: { has: Has.Nvgre, slot: Layer.Tunnel },
  gre: { has: Has.Gre, slot: Layer.Tunnel },
  gtpu: { has: Has.Gtpu, slot: Layer.Tunnel, port: gtp.USER_PORT },
  gtp_psc: { rare: Rare.GtpPsc, copy: Section.Trailer },
  l2tpv2: { has: Has.L2tpv2, copy: Section.Message, port: UdpPort.L2TP },
  ppp: { rare: Rare.Ppp, copy: Section.Trailer },
};
export const SECOND_TAG: Header = { has: Has.SecondVlan, slot: Layer.Eth, offset: FLOW_ITEMS.eth.length + vlan.LENGTH };

const TUNNELS: readonly FlowItemType[] = ["vxlan", "geneve", "nvgre", "gre", "gtpu", "gtp_psc", "l2tpv2", "ppp"];
const FLAGS: Partial<Record<FlowItemType, Has>> = { eth: Has.Vlan, vlan: Has.SecondVlan, ipv6: Has.Fragment };
/** Headers whose length varies, and the address after them. */
const ENDS: Partial<Record<FlowItemType, Layer>> = { ipv4: Layer.Transport, ipv6: Layer.Transport, tcp: Layer.Payload };
const FIXED_LENGTH: readonly FlowItemType[] = [
  "eth",
  "vlan",
  "pppoes",
  "pppoe_proto_id",
  "udp",
  "sctp",
  "icmp",
  "vxlan",
  "nvgre",
];

const isIp = (type: FlowItemType | undefined): boolean => type === "ipv4" || type === "ipv6";

function allowsPort({ spec, last = spec, mask }: CheckedItem, port: number): boolean {
  const [low, high, bits] = [spec, last, mask].map((bytes) => (bytes[2] << 8) | bytes[3]);
  return (port & bits) >= low && (port & bits) <= high;
}

/** Goes through a pattern from the outside in. */
class Locator {
  readonly demands = new Demands();
  private readonly pattern: readonly CheckedItem[];
  private index = 0;
  private depth = 0;
  /** Where the item before ends, if that is known. */
  private end: Place | undefined = { depth: 0, slot: Layer.Eth, offset: 0 };

  constructor(pattern: readonly CheckedItem[]) {
    this.pattern = pattern;
    for (const item of pattern) {
      if (item.type === "raw") this.raw(item);
      else if (item.type === "any") this.end = undefined;
      else {
        this.descend(item.type, pattern[this.index - 1]?.type);
        this.compare(item, this.require(item, HEADERS[item.type]));
      }
      this.index++;
    }
  }

  private refuse(reason: string): never {
    throw FlowError.ofItem("ENOTSUP", this.pattern, this.index, `rules in software ${reason}`);
  }

  /** A tunnel's own headers count with the layer that carries them. */
  private descend(type: FlowItemType, before: FlowItemType): void {
    const isIpInIp = isIp(type) && isIp(before);
    if ((isIpInIp || TUNNELS.includes(type)) && this.depth === LAYERS - 1) this.refuse("look into only two tunnels");
    if (isIpInIp) this.demands.need(this.depth, Has.IpInIp);
    if (isIpInIp || (TUNNELS.includes(before) && !TUNNELS.includes(type))) this.depth++;
  }

  /** Asks for a header to be there, and returns which one it is. */
  private require(item: CheckedItem, usual: Header): Header {
    const { demands, pattern, index, depth } = this;
    const { type } = item;
    const before: CheckedItem | undefined = pattern[index - 1];
    const header = type === "vlan" && before?.type === "vlan" ? SECOND_TAG : usual;
    if (header === SECOND_TAG && pattern[index - 2]?.type === "vlan") this.refuse("see only two tags");
    if (header.port && before?.type === "udp" && !allowsPort(before, header.port))
      this.refuse(`find it only on UDP port ${header.port}`);
    demands.need(depth, header.has ?? 0, header.rare);
    // Tags that a pattern leaves out are passed over, but PPPoE and UDP are not.
    if (isIp(type) && (before?.type === "eth" || before?.type === "vlan")) demands.forbid(depth, Has.Pppoes);
    if (type === "esp" && isIp(before?.type)) demands.forbid(depth, Has.Udp);
    if (isIp(type)) demands.deepestIp = depth;
    if (item.flag !== undefined) {
      if (header === SECOND_TAG) this.refuse("see only two tags");
      demands[item.flag ? "need" : "forbid"](depth, FLAGS[type] ?? 0);
    }
    return header;
  }

  private compare(item: CheckedItem, header: Header): void {
    const { demands, depth } = this;
    const { type } = item;
    const fields: Record<string, FlowField> = FLOW_ITEMS[type].fields;
    const comparison = { ...item, ranges: item.ranges.toSorted().map((name) => fields[name]) };
    this.end = undefined;
    if ("copy" in header) {
      demands.compareCopy(depth, header.copy, comparison);
      return;
    }
    const place = { depth, slot: header.slot, offset: header.offset ?? 0 };
    demands.compare(place, comparison);
    const after = ENDS[type];
    if (after) this.end = { depth, slot: after, offset: 0 };
    if (FIXED_LENGTH.includes(type)) this.end = { ...place, offset: place.offset + item.spec.length };
  }

  private raw({ spec, mask, raw }: CheckedItem): void {
    const from = raw?.relative ? this.end : { depth: 0, slot: Layer.Eth, offset: 0 };
    if (!from) this.refuse(`have no offsets relative to ${this.pattern[this.index - 1].type}`);
    const place = { ...from, offset: from.offset + (raw?.offset ?? 0) };
    this.end = { ...place, offset: place.offset + spec.length };
    if (this.end.offset > WINDOW) this.refuse(`see only the first ${WINDOW} bytes of a frame`);
    this.demands.compareBytes(place, spec, mask);
  }
}

export const locate = (pattern: readonly CheckedItem[]): Demands => new Locator(pattern).demands;
