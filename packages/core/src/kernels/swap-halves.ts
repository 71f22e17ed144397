import { view } from "../arena/memory.ts";

/** Exchanges `size` bytes with as many that follow them. */
export function swapHalves(first: number, size: number): void {
  for (let at = first; at < first + size; at += 2) {
    const word = view.getUint16(at, true);
    view.setUint16(at, view.getUint16(at + size, true), true);
    view.setUint16(at + size, word, true);
  }
}
