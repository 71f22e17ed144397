import { i32 } from "../arena/memory.ts";
import { acquire, claim, publish } from "../arena/ordering.ts";
import { RingField, RingSide } from "../layouts/ring.ts";
import { enterPassage, leavePassage } from "../threads/passage.ts";

function move(ring: number, table: number, wanted: number, least: number, producing: boolean): number {
  const side = ring + (producing ? RingField.Producer : RingField.Consumer);
  const otherTail = ring + (producing ? RingField.Consumer : RingField.Producer) + RingSide.Tail;
  const lead = producing ? i32[(ring + RingField.Capacity) >> 2] : 0;
  let head: number;
  let count: number;
  do {
    head = acquire(side + RingSide.Head);
    count = Math.min(wanted, (lead + acquire(otherTail) - head) | 0);
    if (count < least) return 0;
  } while (!claim(side + RingSide.Head, head, head + count));

  const mask = i32[(ring + RingField.Mask) >> 2];
  for (let index = 0; index < count; index++) {
    const slot = ((ring + RingField.Slots) >> 2) + ((head + index) & mask);
    if (producing) i32[slot] = i32[(table >> 2) + index];
    else i32[(table >> 2) + index] = i32[slot];
  }
  while (acquire(side + RingSide.Tail) !== head);
  publish(side + RingSide.Tail, head + count);
  return count;
}

export function ringEnqueue(ring: number, table: number, wanted: number, least: number): number {
  enterPassage();
  const moved = move(ring, table, wanted, least, true);
  leavePassage();
  return moved;
}

export function ringDequeue(ring: number, table: number, wanted: number, least: number): number {
  enterPassage();
  const moved = move(ring, table, wanted, least, false);
  leavePassage();
  return moved;
}
