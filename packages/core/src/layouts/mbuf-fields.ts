// One reader, and where a program may change it one writer, for each field of an mbuf.
// Words are signed, because V8 would box an unsigned one: use `>>> 0` to print them.
import { i32, u16 } from "../arena/memory.ts";
import { MbufField } from "./mbuf.ts";

declare const brand: unique symbol;

/** A packet buffer, known by its address in the arena. Zero is no mbuf. */
export type Mbuf = number & { readonly [brand]: "Mbuf" };

/** The address of the segment's first byte. */
export const data = (m: Mbuf): number => (m + i32[(m + MbufField.DataOffset) >> 2]) | 0;
/** The bytes in this segment. */
export const dataLength = (m: Mbuf): number => u16[(m + MbufField.DataLength) >> 1];
/** The address after the segment's last byte. */
export const dataEnd = (m: Mbuf): number => (data(m) + dataLength(m)) | 0;
/** The bytes in the whole packet. */
export const length = (m: Mbuf): number => i32[(m + MbufField.PacketLength) >> 2];
/** How many mbufs the packet is made of. */
export const segments = (m: Mbuf): number => u16[(m + MbufField.Segments) >> 1];
/** The next segment, or 0 after the last. */
export const next = (m: Mbuf): Mbuf => i32[(m + MbufField.Next) >> 2] as Mbuf;
export const refCount = (m: Mbuf): number => u16[(m + MbufField.RefCount) >> 1];
/** The port that received the packet. */
export const port = (m: Mbuf): number => u16[(m + MbufField.Port) >> 1];
/** `PacketType` bits. */
export const packetType = (m: Mbuf): number => i32[(m + MbufField.PacketType) >> 2];
/** `RxFlag` bits. */
export const rxFlags = (m: Mbuf): number => i32[(m + MbufField.RxFlags) >> 2];
/** `TxFlag` bits. */
export const txFlags = (m: Mbuf): number => i32[(m + MbufField.TxFlags) >> 2];
export const rssHash = (m: Mbuf): number => i32[(m + MbufField.RssHash) >> 2];
export const mark = (m: Mbuf): number => i32[(m + MbufField.Mark) >> 2];
export const vlanTci = (m: Mbuf): number => u16[(m + MbufField.VlanTci) >> 1];
export const outerVlanTci = (m: Mbuf): number => u16[(m + MbufField.OuterVlanTci) >> 1];
export const l2Length = (m: Mbuf): number => u16[(m + MbufField.L2Length) >> 1];
export const l3Length = (m: Mbuf): number => u16[(m + MbufField.L3Length) >> 1];
export const l4Length = (m: Mbuf): number => u16[(m + MbufField.L4Length) >> 1];
export const outerL2Length = (m: Mbuf): number => u16[(m + MbufField.OuterL2Length) >> 1];
export const outerL3Length = (m: Mbuf): number => u16[(m + MbufField.OuterL3Length) >> 1];
export const tsoSegmentSize = (m: Mbuf): number => u16[(m + MbufField.TsoSegmentSize) >> 1];
export const timestampSeconds = (m: Mbuf): number => i32[(m + MbufField.TimestampSeconds) >> 2];
export const timestampNanoseconds = (m: Mbuf): number => i32[(m + MbufField.TimestampNanoseconds) >> 2];

export function setPort(m: Mbuf, value: number): void {
  u16[(m + MbufField.Port) >> 1] = value;
}

export function setPacketType(m: Mbuf, value: number): void {
  i32[(m + MbufField.PacketType) >> 2] = value;
}

export function setRxFlags(m: Mbuf, value: number): void {
  i32[(m + MbufField.RxFlags) >> 2] = value;
}

export function setTxFlags(m: Mbuf, value: number): void {
  i32[(m + MbufField.TxFlags) >> 2] = value;
}

export function setRssHash(m: Mbuf, value: number): void {
  i32[(m + MbufField.RssHash) >> 2] = value;
}

export function setMark(m: Mbuf, value: number): void {
  i32[(m + MbufField.Mark) >> 2] = value;
}

export function setVlanTci(m: Mbuf, value: number): void {
  u16[(m + MbufField.VlanTci) >> 1] = value;
}

export function setOuterVlanTci(m: Mbuf, value: number): void {
  u16[(m + MbufField.OuterVlanTci) >> 1] = value;
}

/** Transmit offloads need these. */
export function setHeaderLengths(m: Mbuf, l2: number, l3: number, l4: number): void {
  u16[(m + MbufField.L2Length) >> 1] = l2;
  u16[(m + MbufField.L3Length) >> 1] = l3;
  u16[(m + MbufField.L4Length) >> 1] = l4;
}

export function setOuterHeaderLengths(m: Mbuf, l2: number, l3: number): void {
  u16[(m + MbufField.OuterL2Length) >> 1] = l2;
  u16[(m + MbufField.OuterL3Length) >> 1] = l3;
}

export function setTsoSegmentSize(m: Mbuf, value: number): void {
  u16[(m + MbufField.TsoSegmentSize) >> 1] = value;
}

export function setTimestamp(m: Mbuf, seconds: number, nanoseconds: number): void {
  i32[(m + MbufField.TimestampSeconds) >> 2] = seconds;
  i32[(m + MbufField.TimestampNanoseconds) >> 2] = nanoseconds;
}
