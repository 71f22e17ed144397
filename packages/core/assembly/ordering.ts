// Every access by which threads synchronize, in the kernels. Its twin is src/arena/ordering.ts.
import { Passage } from "../src/arena/layout";

/** This thread's, as src/threads/passage.ts explains. */
let passage = 0;

export function acquire(address: i32): i32 {
  return atomic.load<i32>(address);
}

export function publish(address: i32, value: i32): void {
  atomic.store<i32>(address, value);
}

export function claim(address: i32, expected: i32, value: i32): bool {
  return atomic.cmpxchg<i32>(address, expected, value) === expected;
}

export function setBits(address: i32, bits: i32): void {
  atomic.or<i32>(address, bits);
}

export function takeBits(address: i32): i32 {
  return atomic.xchg<i32>(address, 0);
}

export function setPassage(address: i32): void {
  passage = address;
}

export function enterPassage(): void {
  store<i32>(passage, 1, Passage.Inside);
  while (load<i32>(passage, Passage.Doomed)) store<i32>(passage, 0, Passage.Inside);
}

export function leavePassage(): void {
  store<i32>(passage, 0, Passage.Inside);
}
