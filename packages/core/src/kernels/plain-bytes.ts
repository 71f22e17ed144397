import { u8, view } from "../arena/memory.ts";

export function copy(to: number, from: number, length: number): void {
  let at = 0;
  for (; at + 4 <= length; at += 4) view.setInt32(to + at, view.getInt32(from + at, true), true);
  for (; at < length; at++) u8[to + at] = u8[from + at];
}

export function sum(address: number, length: number): number {
  let total = length & 1 ? u8[address + length - 1] << 8 : 0;
  for (let at = 0; at + 2 <= length; at += 2) {
    total += view.getUint16(address + at);
    total = (total & 0xffff) + (total >> 16);
  }
  return total;
}

const bitAt = (address: number, bit: number): number => (u8[address + (bit >> 3)] >> (7 - (bit & 7))) & 1;

export function toeplitz(key: number, input: number, length: number): number {
  let window = view.getInt32(key);
  let hash = 0;
  for (let bit = 0; bit < length * 8; bit++) {
    if (bitAt(input, bit)) hash ^= window;
    window = (window << 1) | bitAt(key, bit + 32);
  }
  return hash;
}
