// A pattern as a whole run of headers: with those that it only implies, and with the fields that chain them filled in.
import { type CheckedItem, FlowError, type FlowItemType } from "@burstline/ethdev";
import { FLOW_ITEMS } from "@burstline/ethdev/kit";
import { chain } from "./chaining.ts";
import { ANNOUNCED, type Header, isLinkLayer, TUNNEL_PORTS, typeOffset, whole } from "./header.ts";
import { hasPacketType } from "./packet-kinds.ts";
import { rawHeaders } from "./raw-packet.ts";
import { onTheWire } from "./wire-forms.ts";

const PADDING = 48;
const AFTER_ETHERNET: readonly FlowItemType[] = ["vlan", "pppoes", "pppoed", "arp_eth_ipv4", "ipv4", "ipv6"];
const BRIDGES: readonly FlowItemType[] = ["vxlan", "geneve", "nvgre"];

function blank(type: FlowItemType, refuse: Header["refuse"]): Header {
  const { length } = FLOW_ITEMS[type];
  return { type, bytes: Buffer.alloc(length), mask: Buffer.alloc(length), refuse };
}

/** It has zeros after its last header, so that the card can parse whatever that announces. */
export const samplePacket = (headers: readonly Header[]): Buffer =>
  Buffer.concat([...headers.map(({ bytes }) => bytes), Buffer.alloc(PADDING)]);

function impliedBetween({ type }: Header, next: Header | undefined): FlowItemType | undefined {
  if (BRIDGES.includes(type) && next?.type !== "eth") return "eth";
  return type === "pppoes" && next && next.type !== "pppoe_proto_id" ? "pppoe_proto_id" : undefined;
}

/** What the last header announces, if the card would then not take it for the last. */
function impliedAfter(headers: readonly Header[], parses: (type: FlowItemType) => boolean): FlowItemType | undefined {
  const last = headers[headers.length - 1];
  if (isLinkLayer(last)) return ANNOUNCED[whole(last, typeOffset(last)) ?? 0];
  const isOutermost = headers.filter((header) => !isLinkLayer(header)).length === 2;
  if (last.type !== "udp" || !isOutermost) return undefined;
  return (["gtpu", "l2tpv2"] as const).find((type) => TUNNEL_PORTS[type] === whole(last, 2) && parses(type));
}

function withImplied(given: readonly Header[], parses: (type: FlowItemType) => boolean): Header[] {
  const headers = given.flatMap((header, index) => {
    const type = impliedBetween(header, given[index + 1]);
    return type ? [header, blank(type, header.refuse)] : [header];
  });
  if (headers[0]?.type !== "eth")
    headers.unshift(
      blank("eth", (reason) => {
        throw new FlowError("ENOTSUP", { part: "pattern" }, reason);
      }),
    );
  if (headers[1] && !AFTER_ETHERNET.includes(headers[1].type))
    headers[1].refuse("the card has to be told the version of IP that comes before it");
  const last = headers[headers.length - 1];
  const announced = impliedAfter(headers, parses);
  return announced ? [...headers, blank(announced, last.refuse)] : headers;
}

/** The card finds no tunnel in PPPoE. One that a pattern names is compared as the payload of the header before it. */
function chained(all: readonly Header[]): Header[] {
  const inPppoe = all.some(({ type }) => type === "pppoes");
  const last = inPppoe ? all.findIndex((_, index) => !hasPacketType(all.slice(0, index + 2))) : -1;
  const headers = all.map((header, index) => (last >= 0 && index >= last ? { ...header, endsParsing: true } : header));
  for (const index of headers.keys()) chain(headers.slice(index), samplePacket(headers.slice(index + 1)).length);
  if (last < 0) return headers;
  const joined = (part: "bytes" | "mask"): Buffer => Buffer.concat(headers.slice(last).map((header) => header[part]));
  return [...headers.slice(0, last), { ...headers[last], bytes: joined("bytes"), mask: joined("mask") }];
}

/** `parses` says whether the card's package knows a header. */
export function headersOf(pattern: readonly CheckedItem[], parses: (type: FlowItemType) => boolean): Header[] {
  const given = pattern.flatMap(({ type, spec, mask, ranges, raw }, index): Header[] => {
    const refuse = (reason: string): never => {
      throw FlowError.ofItem("ENOTSUP", pattern, index, reason);
    };
    if (ranges.length > 0) refuse(`${ranges[0]} has a range, and the card compares only under a mask`);
    if (raw && !raw.packet) refuse("the card takes it only alone, with a whole packet and its mask in hexadecimal");
    return type === "any" ? [] : [{ type, bytes: Buffer.from(spec), mask: Buffer.from(mask), refuse }];
  });
  if (given[0]?.type === "raw") return rawHeaders(given[0]);
  const headers = withImplied(given, parses).map((header, index, all) => onTheWire(header, all[index + 1]));
  return chained(headers);
}
