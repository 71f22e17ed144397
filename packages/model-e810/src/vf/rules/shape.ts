// Which kinds of packet a list of headers is for, and where each of those has each header.
import { EtherType } from "@burstline/core";
import { PACKET_KINDS, type PacketKind, type VirtchnlHeaderName } from "@burstline/ice-registers";
import { GtpLink, Protocol } from "../../frame/protocols.ts";
import type { GivenHeader } from "./message.ts";

/** Each header by the name that `PACKET_KINDS` has for it. Those of the link are in every kind. */
const NAMES: Record<VirtchnlHeaderName, string | undefined> = {
  ETH: undefined,
  S_VLAN: undefined,
  C_VLAN: undefined,
  IPV4: "ipv4",
  IPV6: "ipv6",
  TCP: "tcp",
  UDP: "udp",
  SCTP: "sctp",
  GTPU_IP: "gtpu",
  GTPU_EH: "gtpu",
  GTPU_EH_PDU_DWN: "gtpu",
  GTPU_EH_PDU_UP: "gtpu",
  PPPOE: "pppoes",
  L2TPV3: "l2tpv3oip",
  ESP: "esp",
  AH: "ah",
  PFCP: "pfcp",
  GTPC: "gtpc",
  L2TPV2: "l2tpv2",
  PPP: "ppp",
  IPV4_FRAG: "frag",
  IPV6_EH_FRAG: "frag",
  GRE: "tunnel",
};
const UDP_TUNNELS = ["gtpu", "gtpc", "l2tpv2"];
const UDP_HEADER = 8;
const LINKS: Partial<Record<VirtchnlHeaderName, readonly number[]>> = {
  GTPU_EH: [GtpLink.DOWN, GtpLink.UP],
  GTPU_EH_PDU_DWN: [GtpLink.DOWN],
  GTPU_EH_PDU_UP: [GtpLink.UP],
};
const PROTOCOLS: Readonly<Record<string, number>> = {
  tcp: Protocol.TCP,
  sctp: Protocol.SCTP,
  esp: Protocol.ESP,
  ah: Protocol.AH,
  l2tpv3oip: Protocol.L2TPV3,
  pppoes: Protocol.PPPOE,
};
const ETHER_TYPES: Readonly<Record<string, number>> = { ipv4: EtherType.IPV4, ipv6: EtherType.IPV6 };

export const isIp = (name: string | undefined): boolean => name === "ipv4" || name === "ipv6";

export interface Shape {
  /** It is for the kinds whose headers start so. */
  readonly names: readonly string[];
  /** For each given header, its position among the names. */
  readonly positions: readonly number[];
  /** The values of `GtpLink` that a packet may have. */
  readonly links: readonly number[];
}

/**
 * A rule on hashing leaves out the UDP header before a tunnel's own, and may leave out GTP-U's before its extension.
 */
export function shapeOf(headers: readonly GivenHeader[]): Shape {
  const names: string[] = [];
  const positions = headers.map((header) => {
    const name = NAMES[header.name];
    if (name === undefined) return -1;
    if ((UDP_TUNNELS.includes(name) || name === "pfcp") && isIp(names.at(-1))) names.push("udp");
    if (name !== "gtpu" || names.at(-1) !== name) names.push(name);
    return names.length - 1;
  });
  const carriesIp = names.slice(0, -1).includes("gtpu");
  const named = headers.map(({ name }) => LINKS[name]).find(Boolean);
  return { names, positions, links: named ?? (carriesIp ? [GtpLink.NONE] : Object.values(GtpLink)) };
}

/** With no names, those that are not IP. */
export function kindsOf({ names }: Shape): PacketKind[] {
  return PACKET_KINDS.filter(({ headers }) =>
    names.length === 0 ? !isIp(headers[0]) : names.every((name, position) => headers[position] === name),
  );
}

/** What comes before a shape's first IP header, which the PF fills in by itself. */
export const etherTypeOf = ({ names }: Shape): number | undefined => ETHER_TYPES[names[0]];

/** The protocol that the parser marks for one of a kind's headers, and how far into that the header starts. */
export function placeOf(headers: readonly string[], position: number): [protocol: number, start: number] {
  const [before, name, after] = [-1, 0, 1].map((step) => headers[position + step]);
  if (position < 0) return [Protocol.MAC, 0];
  if (isIp(name))
    return [(name === "ipv4" ? Protocol.IPV4 : Protocol.IPV6) + headers.slice(0, position).filter(isIp).length, 0];
  if (name === "frag") return before === "ipv6" ? [Protocol.IPV6_FRAGMENT, 0] : placeOf(headers, position - 1);
  if (name === "udp") return [UDP_TUNNELS.includes(after) ? Protocol.TUNNEL_UDP : Protocol.UDP, 0];
  return before === "udp" ? [placeOf(headers, position - 1)[0], UDP_HEADER] : [PROTOCOLS[name] ?? Protocol.MAC, 0];
}
