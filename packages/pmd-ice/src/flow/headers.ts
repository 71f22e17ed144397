// A pattern as a whole run of headers: with those that it only implies, and with the fields that chain them filled in.
import { type CheckedItem, FlowError, type FlowItemType } from "@burstline/ethdev";
import { FLOW_ITEMS } from "@burstline/ethdev/kit";

export const EtherType = {
  IPV4: 0x0800,
  VLAN: 0x8100,
  IPV6: 0x86dd,
  PPPOE: 0x8864,
  STAG: 0x88a8,
  QINQ: 0x9100,
} as const;
const TUNNEL_PORTS = { vxlan: 4789, geneve: 6081, gtpu: 2152 } as const;
export const IP_PROTOCOLS = { icmp: 1, ipv4: 4, tcp: 6, udp: 17, ipv6: 41, nvgre: 47, sctp: 132 } as const;

const ANNOUNCED: Readonly<Record<number, FlowItemType>> = {
  [EtherType.IPV4]: "ipv4",
  [EtherType.IPV6]: "ipv6",
  [EtherType.VLAN]: "vlan",
  [EtherType.STAG]: "vlan",
  [EtherType.QINQ]: "vlan",
};
const FRAGMENT_BITS = 0x3fff;
const BRIDGED = 0x6558;
const PADDING = 48;
/** For a sample of any IP protocol. */
const EXPERIMENTAL_PROTOCOL = 253;

export interface Header {
  readonly type: FlowItemType;
  /** Its bytes in a packet that fits the pattern. */
  readonly bytes: Buffer;
  /** The bits that are left to compare once the card has seen which headers a packet has. */
  readonly mask: Buffer;
  /** Refuses the item that it comes from. */
  refuse(reason: string): never;
}

/** Where the type of what follows is. */
export const typeOffset = ({ type }: Header): number => FLOW_ITEMS[type].length - 2;
export const isLinkLayer = ({ type }: Header): boolean => type === "eth" || type === "vlan";

function blank(type: FlowItemType, refuse: Header["refuse"]): Header {
  const { length } = FLOW_ITEMS[type];
  return { type, bytes: Buffer.alloc(length), mask: Buffer.alloc(length), refuse };
}

/** Sets bits that the headers around it decide. The pattern may repeat them, but not say otherwise. */
function settle(header: Header, offset: number, length: number, value: number, bits = 2 ** (8 * length) - 1): void {
  const [given, mask] = [header.bytes.readUIntBE(offset, length), header.mask.readUIntBE(offset, length)];
  if ((given ^ value) & mask & bits) header.refuse("its fields do not agree with the headers around it");
  header.bytes.writeUIntBE((given & ~bits) | value, offset, length);
  header.mask.writeUIntBE(mask & ~bits, offset, length);
}

function whole(header: Header, offset: number): number | undefined {
  return header.mask.readUInt16BE(offset) === 0xffff ? header.bytes.readUInt16BE(offset) : undefined;
}

function chainLinkLayer(header: Header, next: Header | undefined, further: Header | undefined): void {
  const at = typeOffset(header);
  if (!next) {
    // The bits outside the mask are free, and keep the sample from being taken for a tagged frame.
    const type = header.bytes.readUInt16BE(at) | (header.mask.readUInt16BE(at) ^ 0xffff);
    if (ANNOUNCED[type] === "vlan") header.refuse("the card compares the type that follows the tags");
    header.bytes.writeUInt16BE(type, at);
  } else if (next.type !== "vlan") {
    settle(header, at, 2, { ipv4: EtherType.IPV4, ipv6: EtherType.IPV6 }[next.type as string] ?? EtherType.PPPOE);
  } else if (header.type === "vlan" || ANNOUNCED[whole(header, at) ?? 0] !== "vlan") {
    settle(header, at, 2, further?.type === "vlan" ? EtherType.STAG : EtherType.VLAN);
  }
}

function chainIp(header: Header, next: Header | undefined, rest: number): void {
  const isIpv4 = header.type === "ipv4";
  const protocolAt = isIpv4 ? 9 : 6;
  if (isIpv4) settle(header, 0, 1, 0x45);
  else settle(header, 0, 1, 0x60, 0xf0);
  header.bytes.writeUInt16BE(isIpv4 ? header.bytes.length + rest : rest, isIpv4 ? 2 : 4);
  if (next) settle(header, protocolAt, 1, IP_PROTOCOLS[next.type as keyof typeof IP_PROTOCOLS]);
  else if (header.mask[protocolAt] === 0) header.bytes[protocolAt] = EXPERIMENTAL_PROTOCOL;
  if (next && isIpv4) settle(header, 6, 2, 0, FRAGMENT_BITS);
}

/** VXLAN and GENEVE may be on any port. Only another than the usual one has to be compared. */
function chainUdp(header: Header, next: Header | undefined, rest: number): void {
  header.bytes.writeUInt16BE(header.bytes.length + rest, 4);
  if (!next) return;
  const usual = TUNNEL_PORTS[next.type as keyof typeof TUNNEL_PORTS];
  if (next.type === "gtpu" || (whole(header, 2) ?? usual) === usual) settle(header, 2, 2, usual);
}

/** `rest` is the length of all that follows it. */
function chain([header, next, further]: readonly Header[], rest: number): void {
  if (isLinkLayer(header)) chainLinkLayer(header, next, further);
  else if (header.type === "ipv4" || header.type === "ipv6") chainIp(header, next, rest);
  else if (header.type === "udp") chainUdp(header, next, rest);
  else if (header.type === "tcp") header.bytes[12] = 0x50;
  else if (header.type === "vxlan") header.bytes[0] = 0x08;
  else if (header.type === "geneve" || header.type === "nvgre") {
    settle(header, 2, 2, BRIDGED);
    if (header.type === "nvgre") header.bytes[0] = 0x20;
  }
}

const optionsOf = (geneve: Buffer): Buffer => Buffer.alloc(4 * (geneve[0] & 0x3f));

/** It has zeros after its last header, so that the card can parse whatever that announces. */
export function samplePacket(headers: readonly Header[]): Buffer {
  const parts = headers.flatMap(({ type, bytes }) => (type === "geneve" ? [bytes, optionsOf(bytes)] : [bytes]));
  return Buffer.concat([...parts, Buffer.alloc(PADDING)]);
}

function withImplied(given: readonly Header[], refuse: Header["refuse"]): Header[] {
  const headers = given.flatMap((header, index) => {
    const bridges = ["vxlan", "geneve", "nvgre"].includes(header.type) && given[index + 1]?.type !== "eth";
    return bridges ? [header, blank("eth", header.refuse)] : [header];
  });
  if (headers[0]?.type !== "eth") headers.unshift(blank("eth", refuse));
  if (headers[1] && !["vlan", "pppoes", "ipv4", "ipv6"].includes(headers[1].type))
    headers[1].refuse("the card has to be told the version of IP that comes before it");
  const last = headers[headers.length - 1];
  const announced = isLinkLayer(last) ? ANNOUNCED[whole(last, typeOffset(last)) ?? 0] : undefined;
  return announced ? [...headers, blank(announced, last.refuse)] : headers;
}

export function headersOf(pattern: readonly CheckedItem[]): Header[] {
  const given = pattern.map(({ type, spec, mask, ranges }, index): Header => {
    const refuse = (reason: string): never => {
      throw FlowError.ofItem("ENOTSUP", pattern, index, reason);
    };
    if (ranges.length > 0) refuse(`${ranges[0]} has a range, and the card compares only under a mask`);
    return { type, bytes: Buffer.from(spec), mask: Buffer.from(mask), refuse };
  });
  const headers = withImplied(given, (reason) => {
    throw new FlowError("ENOTSUP", { part: "pattern" }, reason);
  });
  for (const index of headers.keys()) chain(headers.slice(index), samplePacket(headers.slice(index + 1)).length);
  return headers;
}
