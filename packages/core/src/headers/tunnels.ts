// Each tunnel gives the address of what it carries, and that payload's EtherType, or 0 where it has none.
import { u8, view } from "../arena/memory.ts";
import { dataEnd, type Mbuf } from "../layouts/mbuf-fields.ts";
import { EtherType } from "./ethernet.ts";
import { IpProtocol, transportOf } from "./ip.ts";
import { udp } from "./transport.ts";
import { type FoundHeader, fits, type Header } from "./view.ts";

const BASE_LENGTH = 8;

function udpPayloadTo(m: Mbuf, port: number): number {
  const header = udp.of(m);
  return header !== 0 && udp.destinationPort(header) === port ? udp.payload(header) : 0;
}

const vni = (header: Header<"vxlan" | "geneve">): number => view.getInt32(header + 4) >>> 8;

const GPE_NEXT_PROTOCOL_PRESENT = 0x04;
const GPE_TYPES = [EtherType.IPV4, EtherType.IPV4, EtherType.IPV6, EtherType.TEB];

/** VXLAN, and its Generic Protocol Extension. */
export const vxlan = {
  LENGTH: BASE_LENGTH,
  PORT: 4789,
  GPE_PORT: 4790,
  of: (m: Mbuf): FoundHeader<"vxlan"> => fits(udpPayloadTo(m, vxlan.PORT), BASE_LENGTH, dataEnd(m)),
  at: (address: number, end: number): FoundHeader<"vxlan"> => fits(address, BASE_LENGTH, end),
  vni,
  payload: (header: Header<"vxlan">): number => header + BASE_LENGTH,
  payloadType(header: Header<"vxlan">): number {
    if (!(u8[header] & GPE_NEXT_PROTOCOL_PRESENT)) return EtherType.TEB;
    return u8[header + 3] < GPE_TYPES.length ? GPE_TYPES[u8[header + 3]] : 0;
  },
} as const;

const geneveLength = (header: number): number => BASE_LENGTH + ((u8[header] & 0x3f) << 2);

export const geneve = {
  PORT: 6081,
  of: (m: Mbuf): FoundHeader<"geneve"> => geneve.at(udpPayloadTo(m, geneve.PORT), dataEnd(m)),
  at: (address: number, end: number): FoundHeader<"geneve"> =>
    fits(address, BASE_LENGTH, end) && fits(address, geneveLength(address), end),
  vni,
  payload: (header: Header<"geneve">): number => header + geneveLength(header),
  payloadType: (header: Header<"geneve">): number => view.getUint16(header + 2),
} as const;

const GRE_CHECKSUM = 0x80;
const GRE_KEY = 0x20;
const GRE_SEQUENCE = 0x10;

const greField = (header: number, flag: number): number => (u8[header] & flag ? 4 : 0);
const greLength = (header: number): number =>
  4 + greField(header, GRE_CHECKSUM) + greField(header, GRE_KEY) + greField(header, GRE_SEQUENCE);

/** GRE, and NVGRE, whose key holds the subnet id. */
export const gre = {
  of: (m: Mbuf): FoundHeader<"gre"> => gre.at(transportOf(m, IpProtocol.GRE), dataEnd(m)),
  at: (address: number, end: number): FoundHeader<"gre"> =>
    fits(address, 4, end) && fits(address, greLength(address), end),
  hasKey: (header: Header<"gre">): boolean => (u8[header] & GRE_KEY) !== 0,
  key: (header: Header<"gre">): number => view.getUint32(header + 4 + greField(header, GRE_CHECKSUM)),
  payload: (header: Header<"gre">): number => header + greLength(header),
  payloadType: (header: Header<"gre">): number => view.getUint16(header + 2),
} as const;

const GTP_OPTIONAL_FIELDS = 0x07;
const GTP_EXTENSIONS = 0x04;
const GTP_USER_DATA = 0xff;

/** The address after the header and its extensions, or 0 if they run past `end`. */
function gtpPayload(header: Header<"gtp">, end: number): number {
  let at = header + BASE_LENGTH + (u8[header] & GTP_OPTIONAL_FIELDS ? 4 : 0);
  while (u8[header] & GTP_EXTENSIONS && at <= end && u8[at - 1] !== 0) {
    if (at === end || u8[at] === 0) return 0;
    at += u8[at] << 2;
  }
  return at <= end ? at : 0;
}

/** GTP version 1. Its length shows only by walking its extensions, so `payload` and `payloadType` take `end`. */
export const gtp = {
  USER_PORT: 2152,
  CONTROL_PORT: 2123,
  of: (m: Mbuf): FoundHeader<"gtp"> => fits(udpPayloadTo(m, gtp.USER_PORT), BASE_LENGTH, dataEnd(m)),
  at: (address: number, end: number): FoundHeader<"gtp"> => fits(address, BASE_LENGTH, end),
  messageType: (header: Header<"gtp">): number => u8[header + 1],
  teid: (header: Header<"gtp">): number => view.getUint32(header + 4),
  payload: gtpPayload,
  payloadType(header: Header<"gtp">, end: number): number {
    const at = gtpPayload(header, end);
    if (at === 0 || at === end || u8[header + 1] !== GTP_USER_DATA) return 0;
    if (u8[at] >> 4 === 4) return EtherType.IPV4;
    return u8[at] >> 4 === 6 ? EtherType.IPV6 : 0;
  },
} as const;
