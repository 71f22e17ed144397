// Growing, shrinking, joining and reading packets.
import { i32, u8, u16 } from "../arena/memory.ts";
import { isAddress } from "../arena/null-page.ts";
import { kernels } from "../kernels/kernels.ts";
import { MAX_SEGMENTS, MbufField } from "../layouts/mbuf.ts";
import { data, dataEnd, dataLength, length, type Mbuf, next, segments } from "../layouts/mbuf-fields.ts";
import { PoolField } from "../layouts/mempool.ts";
import { free, isShared, poolOf } from "./ownership.ts";

const bufferOf = (m: Mbuf): number => (m + i32[(poolOf(m) + PoolField.BufferOffset) >> 2]) | 0;

/** Shared bytes have no room around them: the room is shared too. */
export function headroom(m: Mbuf): number {
  return isShared(m) ? 0 : data(m) - bufferOf(m);
}

export function tailroom(m: Mbuf): number {
  return isShared(m) ? 0 : bufferOf(m) + i32[(poolOf(m) + PoolField.BufferSize) >> 2] - dataEnd(m);
}

export function lastSegment(packet: Mbuf): Mbuf {
  let m = packet;
  while (next(m) !== 0) m = next(m);
  return m;
}

function grow(packet: Mbuf, segment: Mbuf, change: number): void {
  u16[(segment + MbufField.DataLength) >> 1] += change;
  i32[(packet + MbufField.PacketLength) >> 2] += change;
}

/** Adds bytes in front. Returns their address, or 0 if there is too little headroom. */
export function prepend(m: Mbuf, size: number): number {
  if (size < 0 || size > headroom(m)) return 0;
  i32[(m + MbufField.DataOffset) >> 2] -= size;
  grow(m, m, size);
  return data(m);
}

/** Adds bytes at the end. Returns their address, or 0 if the last segment has too little tailroom. */
export function append(m: Mbuf, size: number): number {
  const last = lastSegment(m);
  if (size < 0 || size > tailroom(last)) return 0;
  grow(m, last, size);
  return dataEnd(last) - size;
}

/** Removes bytes from the front. Returns the new start, or 0 if the first segment is too short. */
export function adjust(m: Mbuf, size: number): number {
  if (size < 0 || size > dataLength(m)) return 0;
  i32[(m + MbufField.DataOffset) >> 2] += size;
  grow(m, m, -size);
  return data(m);
}

function cutAfter(packet: Mbuf, last: Mbuf, count: number): void {
  free(next(last));
  i32[(last + MbufField.Next) >> 2] = 0;
  u16[(packet + MbufField.Segments) >> 1] = count;
}

/** Removes bytes from the end, and frees the segments that this empties. False if the packet is too short. */
export function trim(m: Mbuf, size: number): boolean {
  if (size < 0 || size > length(m)) return false;
  let kept = length(m) - size;
  i32[(m + MbufField.PacketLength) >> 2] = kept;
  let last = m;
  let count = 1;
  for (; kept > dataLength(last); count++) {
    kept -= dataLength(last);
    last = next(last);
  }
  u16[(last + MbufField.DataLength) >> 1] = kept;
  cutAfter(m, last, count);
  return true;
}

/** Makes `tail` the end of `head`. False if that would be more than 65,535 segments. */
export function chain(head: Mbuf, tail: Mbuf): boolean {
  if (segments(head) + segments(tail) > MAX_SEGMENTS) return false;
  i32[(lastSegment(head) + MbufField.Next) >> 2] = tail;
  u16[(head + MbufField.Segments) >> 1] += segments(tail);
  i32[(head + MbufField.PacketLength) >> 2] += length(tail);
  return true;
}

function transfer(packet: Mbuf, offset: number, size: number, address: number, reading: boolean): boolean {
  if (offset < 0 || size < 0 || offset + size > length(packet)) return false;
  let skip = offset;
  for (let m = packet, done = 0; done < size; m = next(m)) {
    const piece = Math.min(dataLength(m) - skip, size - done);
    if (piece > 0) {
      if (reading) kernels.copy(address + done, data(m) + skip, piece);
      else kernels.copy(data(m) + skip, address + done, piece);
      done += piece;
    }
    skip = Math.max(0, skip - dataLength(m));
  }
  return true;
}

/** Copies part of a packet, across segments, to an address in the arena. False if it is too short, or `to` is absent. */
export function read(m: Mbuf, offset: number, size: number, to: number): boolean {
  return (isAddress(to) || size === 0) && transfer(m, offset, size, to, true);
}

/** Overwrites part of a packet, across segments, from an address in the arena. False if the packet is too short. */
export function write(m: Mbuf, offset: number, size: number, from: number): boolean {
  return transfer(m, offset, size, from, false);
}

/** Moves the whole packet into its first segment. False if it does not fit. */
export function linearize(m: Mbuf): boolean {
  const rest = length(m) - dataLength(m);
  if (rest > tailroom(m)) return false;
  read(m, dataLength(m), rest, dataEnd(m));
  u16[(m + MbufField.DataLength) >> 1] += rest;
  cutAfter(m, m, 1);
  return true;
}

/** A copy of the packet's bytes. It allocates, so it is for tests and logs. */
export function toBytes(packet: Mbuf): Uint8Array {
  const bytes = new Uint8Array(length(packet));
  for (let m = packet, at = 0; m !== 0; at += dataLength(m), m = next(m))
    bytes.set(u8.subarray(data(m), dataEnd(m)), at);
  return bytes;
}
