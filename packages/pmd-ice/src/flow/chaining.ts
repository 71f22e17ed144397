// Fills in the fields by which the card's parser gets from each header of a sample packet to the next.
import type { FlowItemType } from "@burstline/ethdev";
import {
  ANNOUNCED,
  ETHER_TYPES,
  EtherType,
  FRAGMENT_BITS,
  Gtp,
  type Header,
  IP_PROTOCOLS,
  L2tp,
  type Numbers,
  PPP_ADDRESS_AND_CONTROL,
  PPP_PROTOCOLS,
  TUNNEL_PORTS,
  typeOffset,
  whole,
} from "./header.ts";

/** For a sample of any IP protocol. */
const EXPERIMENTAL_PROTOCOL = 253;
const GTP_VERSION_1 = 0x30;
const GTP_DATA = 0xff;
const PFCP_VERSION_1 = 0x20;
const PPPOE_VERSION_AND_TYPE = 0x11;

/** `rest` is the length of all that follows the header. */
type Chain = (header: Header, next: Header | undefined, rest: number, further: Header | undefined) => void;

/** Sets bits that the headers around it decide. The pattern may repeat them, but not say otherwise. */
function settle(header: Header, offset: number, length: number, value: number, bits = 2 ** (8 * length) - 1): void {
  const [given, mask] = [header.bytes.readUIntBE(offset, length), header.mask.readUIntBE(offset, length)];
  if ((given ^ value) & mask & bits) header.refuse("its fields do not agree with the headers around it");
  header.bytes.writeUIntBE((given & ~bits) | value, offset, length);
  header.mask.writeUIntBE(header.endsParsing ? mask | bits : mask & ~bits, offset, length);
}

/** Sets those bits of a byte that the pattern leaves free. */
function prefer(header: Header, offset: number, value: number): void {
  header.bytes[offset] |= value & ~header.mask[offset];
}

function announce(header: Header, offset: number, length: number, numbers: Numbers, next: Header | undefined): void {
  if (next) settle(header, offset, length, numbers[next.type] ?? next.refuse(`it cannot follow ${header.type}`));
}

const linkLayer: Chain = (header, next, _, further) => {
  const at = typeOffset(header);
  if (!next) {
    // The bits outside the mask are free, and keep the sample from being taken for a tagged frame.
    const type = header.bytes.readUInt16BE(at) | (header.mask.readUInt16BE(at) ^ 0xffff);
    if (ANNOUNCED[type] === "vlan") header.refuse("the card compares the type that follows the tags");
    header.bytes.writeUInt16BE(type, at);
  } else if (next.type !== "vlan") announce(header, at, 2, ETHER_TYPES, next);
  else if (header.type === "vlan" || ANNOUNCED[whole(header, at) ?? 0] !== "vlan")
    settle(header, at, 2, further?.type === "vlan" ? EtherType.STAG : EtherType.VLAN);
};

const ip: Chain = (header, next, rest) => {
  const isIpv4 = header.type === "ipv4";
  const protocolAt = isIpv4 ? 9 : 6;
  if (isIpv4) settle(header, 0, 1, 0x45);
  else settle(header, 0, 1, 0x60, 0xf0);
  header.bytes.writeUInt16BE(isIpv4 ? header.bytes.length + rest : rest, isIpv4 ? 2 : 4);
  announce(header, protocolAt, 1, IP_PROTOCOLS, next);
  if (!next && header.mask[protocolAt] === 0) header.bytes[protocolAt] = EXPERIMENTAL_PROTOCOL;
  if (next && isIpv4) settle(header, 6, 2, 0, FRAGMENT_BITS);
};

/** VXLAN and GENEVE may be on any port. Only another than the usual one has to be compared. */
const udp: Chain = (header, next, rest) => {
  header.bytes.writeUInt16BE(header.bytes.length + rest, 4);
  const isMovable = next?.type === "vxlan" || next?.type === "geneve";
  const port = whole(header, 2);
  if (!isMovable || port === undefined || port === TUNNEL_PORTS[next.type]) announce(header, 2, 2, TUNNEL_PORTS, next);
};

const gtpu: Chain = (header, next, rest) => {
  prefer(header, 0, GTP_VERSION_1);
  prefer(header, 1, GTP_DATA);
  header.bytes.writeUInt16BE(header.bytes.length - 8 + rest, 2);
  if (next?.type !== "gtp_psc") return;
  settle(header, 0, 1, Gtp.EXTENDED, Gtp.EXTENDED);
  header.bytes[Gtp.NEXT_AT] = Gtp.PDU_SESSION;
};

const pppoe: Chain = (header, _, rest) => {
  header.bytes[0] = PPPOE_VERSION_AND_TYPE;
  header.bytes.writeUInt16BE(rest, 4);
};

const CHAINS: Readonly<Partial<Record<FlowItemType, Chain>>> = {
  eth: linkLayer,
  vlan: linkLayer,
  ipv4: ip,
  ipv6: ip,
  udp,
  gtpu,
  pppoes: pppoe,
  pppoed: pppoe,
  tcp: (header) => prefer(header, 12, 0x50),
  vxlan: (header) => prefer(header, 0, 0x08),
  geneve: (header, next) => announce(header, 2, 2, ETHER_TYPES, next),
  gre: (header, next) => announce(header, 2, 2, ETHER_TYPES, next),
  nvgre(header, next) {
    prefer(header, 0, 0x20);
    announce(header, 2, 2, ETHER_TYPES, next);
  },
  gtp_psc: (header) => prefer(header, 0, 1),
  gtpc: (header) => prefer(header, 0, GTP_VERSION_1),
  pfcp(header) {
    prefer(header, 0, PFCP_VERSION_1);
    // Only a session's message has an SEID.
    if (!header.mask.subarray(1).some(Boolean)) return;
    settle(header, 0, 1, 1, 1);
    header.mask[0] |= 1;
  },
  // Over UDP, an SPI of zero would make it IKE.
  esp: (header) => [0, 1, 2, 3].forEach((at) => void prefer(header, at, 0xff)),
  l2tpv2: (header, next) => settle(header, 0, 2, 2, next ? L2tp.VERSION | L2tp.CONTROL : L2tp.VERSION),
  ppp(header, next) {
    settle(header, 0, 2, PPP_ADDRESS_AND_CONTROL);
    announce(header, 2, 2, PPP_PROTOCOLS, next);
  },
  pppoe_proto_id: (header, next) => announce(header, 0, 2, PPP_PROTOCOLS, next),
};

/** For the first of the headers. */
export function chain([header, next, further]: readonly Header[], rest: number): void {
  CHAINS[header.type]?.(header, next, rest, further);
}
