import { RingField, RingSide } from "../src/ring/layout";
import { copy } from "./bytes";
import { acquire, claim, publish } from "./ordering";

/** Claims entries on one side of the ring, copies them, and publishes them in the order of the claims. */
function move(ring: i32, table: i32, wanted: i32, least: i32, producing: bool): i32 {
  const side = ring + (producing ? RingField.Producer : RingField.Consumer);
  const otherTail = ring + (producing ? RingField.Consumer : RingField.Producer) + RingSide.Tail;
  const lead = producing ? load<i32>(ring, RingField.Capacity) : 0;
  const single = load<i32>(side, RingSide.Single);
  let head = 0;
  let count = 0;
  do {
    head = acquire(side + RingSide.Head);
    count = min(wanted, lead + acquire(otherTail) - head);
    if (count < least) return 0;
  } while (!single && !claim(side + RingSide.Head, head, head + count));

  const mask = load<i32>(ring, RingField.Mask);
  const slots = ring + RingField.Slots;
  const first = slots + ((head & mask) << 2);
  const beforeWrap = min(count, mask + 1 - (head & mask)) << 2;
  const afterWrap = (count << 2) - beforeWrap;
  inline.always(copy(producing ? first : table, producing ? table : first, beforeWrap));
  if (afterWrap) copy(producing ? slots : table + beforeWrap, producing ? table + beforeWrap : slots, afterWrap);

  if (single) store<i32>(side, head + count, RingSide.Head);
  else while (acquire(side + RingSide.Tail) !== head);
  publish(side + RingSide.Tail, head + count);
  return count;
}

export function ringEnqueue(ring: i32, table: i32, wanted: i32, least: i32): i32 {
  return inline.always(move(ring, table, wanted, least, true));
}

export function ringDequeue(ring: i32, table: i32, wanted: i32, least: i32): i32 {
  return inline.always(move(ring, table, wanted, least, false));
}
