// Every access by which threads synchronize, in TypeScript. Its twin for the kernels is assembly/ordering.ts.
// All are sequentially consistent, which is enough on arm64 as well as on x86.
import { loadFence } from "./fence.ts";
import { i32, u16 } from "./memory.ts";

const ownWord = new Int32Array(new SharedArrayBuffer(4));

/** Reads a word, and with it all that the thread which published it had written before. */
export function acquire(address: number): number {
  return Atomics.load(i32, address >> 2);
}

/** Writes a word after all earlier writes of this thread. */
export function publish(address: number, value: number): void {
  Atomics.store(i32, address >> 2, value);
}

/** `acquire` for 16 bits, whose neighbour in the word may have another writer. */
function acquire16(address: number): number {
  return Atomics.load(u16, address >> 1);
}

/** `publish` for 16 bits. */
function publish16(address: number, value: number): void {
  Atomics.store(u16, address >> 1, value);
}

/** Replaces a word if it still holds `expected`. */
export function claim(address: number, expected: number, value: number): boolean {
  return Atomics.compareExchange(i32, address >> 2, expected, value) === expected;
}

export function setBits(address: number, bits: number): void {
  Atomics.or(i32, address >> 2, bits);
}

/** Clears a word, and returns what it held. */
export function takeBits(address: number): number {
  return Atomics.exchange(i32, address >> 2, 0);
}

/** Adds to a 16-bit count, and returns the new value. */
export function adjustCount(address: number, change: number): number {
  return Atomics.add(u16, address >> 1, change) + change;
}

/** Adds one to a word, and wakes the threads that sleep on it. */
export function signal(address: number): void {
  Atomics.add(i32, address >> 2, 1);
  Atomics.notify(i32, address >> 2);
}

/** Sleeps until the word is signalled, unless it has already moved on from `seen`. */
export function sleepOn(address: number, seen: number, milliseconds: number): void {
  Atomics.wait(i32, address >> 2, seen, milliseconds);
}

export function wakeOne(address: number): void {
  Atomics.notify(i32, address >> 2, 1);
}

/** A full barrier on x86 alone: on arm64, plain accesses can pass each other in the middle of it. */
function lockedAdd(): void {
  Atomics.add(ownWord, 0, 0);
}

const fence = process.arch === "x64" ? lockedAdd : loadFence();

/** Keeps this thread's plain accesses on either side of it in order. */
function barrier(): void {
  fence();
}

export const ordering = { barrier, acquire, publish, acquire16, publish16, claim, signal, sleepOn } as const;
