import { arena, EtherType } from "@burstline/core";

const { u8, view } = arena;

export const ETHERNET_HEADER = 14;
/** Where the type, or the first tag, follows the addresses. */
export const FIRST_TYPE = 12;
export const TAG_LENGTH = 4;
export const CRC_LENGTH = 4;
/** Shorter frames are padded to this, which leaves out the CRC. */
export const MIN_WIRE_FRAME = 60;

export const Cast = { UNICAST: 0, MULTICAST: 1, BROADCAST: 2 } as const;

export function castOf(frame: number): number {
  if ((u8[frame] & 1) === 0) return Cast.UNICAST;
  return view.getInt32(frame) === -1 && view.getInt16(frame + 4) === -1 ? Cast.BROADCAST : Cast.MULTICAST;
}

export function isAddressedTo(address: Uint8Array, frame: number): boolean {
  for (let at = 0; at < address.length; at++) if (u8[frame + at] !== address[at]) return false;
  return true;
}

export const isTag = (type: number): boolean => type === EtherType.VLAN || type === EtherType.QINQ || type === 0x9100;

/** There must be room before the frame. Returns where it starts now. */
export function insertTag(frame: number, type: number, control: number): number {
  const start = frame - TAG_LENGTH;
  u8.copyWithin(start, frame, frame + FIRST_TYPE);
  view.setUint16(start + FIRST_TYPE, type);
  view.setUint16(start + FIRST_TYPE + 2, control);
  return start;
}

/** Returns the frame's length on the wire. */
export function pad(frame: number, length: number): number {
  if (length >= MIN_WIRE_FRAME) return length;
  u8.fill(0, frame + length, frame + MIN_WIRE_FRAME);
  return MIN_WIRE_FRAME;
}

/** Which of a MAC's counters by size a frame belongs to. `limits` has the longest of each, with the CRC. */
export function sizeClassOf(length: number, limits: readonly number[]): number {
  let size = 0;
  while (size < limits.length - 1 && length + CRC_LENGTH > limits[size]) size++;
  return size;
}
