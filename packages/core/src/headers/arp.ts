import { view } from "../arena/memory.ts";
import { dataEnd, type Mbuf } from "../layouts/mbuf-fields.ts";
import { EtherType, payloadOfType } from "./ethernet.ts";
import { type FoundHeader, fits, type Header, put16, put32 } from "./view.ts";

const LENGTH = 28;
const ETHERNET_AND_IPV4 = 0x0001_0800;
const ADDRESS_LENGTHS = 0x0604;

function at(address: number, end: number): FoundHeader<"arp"> {
  if (fits(address, LENGTH, end) === 0) return 0;
  return view.getInt32(address) === ETHERNET_AND_IPV4 && view.getUint16(address + 4) === ADDRESS_LENGTHS ? address : 0;
}

/** ARP for IPv4 over Ethernet. */
export const arp = {
  LENGTH,
  REQUEST: 1,
  REPLY: 2,
  of: (m: Mbuf): FoundHeader<"arp"> => at(payloadOfType(m, EtherType.ARP), dataEnd(m)),
  at,
  operation: (header: Header<"arp">): number => view.getUint16(header + 6),
  setOperation: (header: Header<"arp">, operation: number): void => put16(header, 6, operation),
  /** The address of the six bytes. */
  senderMac: (header: Header<"arp">): number => header + 8,
  targetMac: (header: Header<"arp">): number => header + 18,
  senderIp: (header: Header<"arp">): number => view.getUint32(header + 14),
  setSenderIp: (header: Header<"arp">, address: number): void => put32(header, 14, address),
  targetIp: (header: Header<"arp">): number => view.getUint32(header + 24),
  setTargetIp: (header: Header<"arp">, address: number): void => put32(header, 24, address),
} as const;
