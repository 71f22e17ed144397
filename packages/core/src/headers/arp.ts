import { view } from "../arena/memory.ts";
import { dataEnd, type Mbuf } from "../mbuf/fields.ts";
import { EtherType, fits, payloadOfType } from "./ethernet.ts";

const LENGTH = 28;
const ETHERNET_AND_IPV4 = 0x0001_0800;
const ADDRESS_LENGTHS = 0x0604;

function at(address: number, end: number): number {
  if (fits(address, LENGTH, end) === 0) return 0;
  return view.getInt32(address) === ETHERNET_AND_IPV4 && view.getUint16(address + 4) === ADDRESS_LENGTHS ? address : 0;
}

/** ARP for IPv4 over Ethernet. */
export const arp = {
  LENGTH,
  REQUEST: 1,
  REPLY: 2,
  of: (m: Mbuf): number => at(payloadOfType(m, EtherType.ARP), dataEnd(m)),
  at,
  operation: (header: number): number => view.getUint16(header + 6),
  setOperation: (header: number, operation: number): void => view.setUint16(header + 6, operation),
  /** The address of the six bytes. */
  senderMac: (header: number): number => header + 8,
  targetMac: (header: number): number => header + 18,
  senderIp: (header: number): number => view.getUint32(header + 14),
  setSenderIp: (header: number, address: number): void => view.setUint32(header + 14, address),
  targetIp: (header: number): number => view.getUint32(header + 24),
  setTargetIp: (header: number, address: number): void => view.setUint32(header + 24, address),
} as const;
