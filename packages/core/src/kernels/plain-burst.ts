import { i32, u16 } from "../arena/memory.ts";
import { MbufField } from "../layouts/mbuf.ts";
import { data, dataLength, length, type Mbuf, next, setPort } from "../layouts/mbuf-fields.ts";
import { copy } from "./plain-bytes.ts";
import { swapHalves } from "./swap-halves.ts";

const MAC_LENGTH = 6;

const at = (table: number, index: number): Mbuf => i32[(table >> 2) + index] as Mbuf;

export function sumLengths(table: number, count: number): number {
  let total = 0;
  for (let index = 0; index < count; index++) total += length(at(table, index));
  return total;
}

export function markReceived(table: number, count: number, port: number): number {
  for (let index = 0; index < count; index++) setPort(at(table, index), port);
  return sumLengths(table, count);
}

export function swapMacs(table: number, count: number): void {
  for (let index = 0; index < count; index++) {
    const m = at(table, index);
    if (dataLength(m) >= 2 * MAC_LENGTH) swapHalves(data(m), MAC_LENGTH);
  }
}

export function stamp(table: number, count: number, from: number, size: number): void {
  for (let index = 0; index < count; index++) {
    const m = at(table, index);
    if (dataLength(m) >= size) copy(data(m), from, size);
  }
}

export function drain(table: number, count: number, to: number): void {
  for (let index = 0; index < count; index++) {
    for (let m = at(table, index); m !== 0; m = next(m)) copy(to, data(m), dataLength(m));
  }
}

export function copyIn(table: number, count: number, spans: number): number {
  for (let index = 0; index < count; index++) {
    const m = at(table, index);
    const size = i32[(spans >> 2) + 2 * index + 1];
    i32[(m + MbufField.PacketLength) >> 2] = size;
    u16[(m + MbufField.DataLength) >> 1] = size;
    copy(data(m), i32[(spans >> 2) + 2 * index], size);
  }
  return sumLengths(table, count);
}

export function copyOut(table: number, count: number, spans: number): void {
  for (let index = 0; index < count; index++) {
    let to = i32[(spans >> 2) + 2 * index];
    for (let m = at(table, index); m !== 0; to += dataLength(m), m = next(m)) copy(to, data(m), dataLength(m));
  }
}
