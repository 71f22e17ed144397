// A rule's sample may have a header that its pattern does not name: a type, a protocol or a port can announce one.
import { type PacketKind, UdpPort } from "@burstline/ice-registers";
import { FRAGMENT_BITS, type Header, isLinkLayer, typeOffset } from "./header.ts";
import type { Match } from "./match.ts";

type Names = Readonly<Record<number, string | undefined>>;

/** By the names in `PACKET_KINDS`. */
const BY_ETHER_TYPE: Names = { 34915: "pppoed", 34916: "pppoes" };
const BY_PROTOCOL: Names = { 4: "ipv4", 41: "ipv6", 44: "frag", 47: "tunnel", 50: "esp", 51: "ah", 115: "l2tpv3oip" };
const BY_PORT: Names = {
  [UdpPort.L2TPV2]: "l2tpv2",
  [UdpPort.GTPC]: "gtpc",
  [UdpPort.GTPU]: "gtpu",
  [UdpPort.NAT_T]: "esp",
  [UdpPort.PFCP]: "pfcp",
};

function announcedBy(header: Header): string | undefined {
  const { type, bytes } = header;
  if (isLinkLayer(header)) return BY_ETHER_TYPE[bytes.readUInt16BE(typeOffset(header))];
  if (type === "ipv4") return bytes.readUInt16BE(6) & FRAGMENT_BITS ? "frag" : BY_PROTOCOL[bytes[9]];
  if (type === "ipv6") return BY_PROTOCOL[bytes[6]];
  return type === "udp" ? (BY_PORT[bytes.readUInt16BE(2)] ?? BY_PORT[bytes.readUInt16BE(0)]) : undefined;
}

/** Those of a pattern's kinds that the card may take its sample for, as far as that decides among input sets. */
export function sampleKinds({ headers, kinds }: Match): PacketKind[] {
  const named = Math.min(...kinds.map((kind) => kind.headers.length));
  const next = announcedBy(headers[headers.length - 1]);
  return kinds.filter((kind) => kind.headers.length === named || (next !== undefined && kind.headers[named] === next));
}
