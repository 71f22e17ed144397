import { RingField, RingSide } from "../src/layouts/ring";
import { acquire, claim, enterPassage, leavePassage, publish } from "./ordering";

function copyEight(to: i32, from: i32): void {
  v128.store(to, v128.load(from));
  v128.store(to, v128.load(from, 16), 16);
}

/** At least eight. It calls nothing, which keeps the whole move in registers. */
function copyEntries(to: i32, from: i32, count: i32): void {
  const last = (count - 8) << 2;
  for (let at = 0; at < last; at += 32) copyEight(to + at, from + at);
  copyEight(to + last, from + last);
}

/** Claims entries on one side of the ring, copies them, and publishes them in the order of the claims. */
function move(ring: i32, table: i32, wanted: i32, least: i32, producing: bool): i32 {
  const side = ring + (producing ? RingField.Producer : RingField.Consumer);
  const otherTail = ring + (producing ? RingField.Consumer : RingField.Producer) + RingSide.Tail;
  const lead = producing ? load<i32>(ring, RingField.Capacity) : 0;
  const single = load<i32>(side, RingSide.Single);
  let head = 0;
  let count = 0;
  if (!single) inline.always(enterPassage());
  do {
    head = acquire(side + RingSide.Head);
    count = min(wanted, lead + acquire(otherTail) - head);
    if (count < least) {
      leavePassage();
      return 0;
    }
  } while (!single && !claim(side + RingSide.Head, head, head + count));

  const mask = load<i32>(ring, RingField.Mask);
  const slots = ring + RingField.Slots;
  const first = head & mask;
  if (count >= 8 && first + count <= mask + 1) {
    const slot = slots + (first << 2);
    inline.always(copyEntries(producing ? slot : table, producing ? table : slot, count));
  } else {
    for (let index = 0; index < count; index++) {
      const slot = slots + (((first + index) & mask) << 2);
      if (producing) store<i32>(slot, load<i32>(table + (index << 2)));
      else store<i32>(table + (index << 2), load<i32>(slot));
    }
  }

  if (single) store<i32>(side, head + count, RingSide.Head);
  else while (acquire(side + RingSide.Tail) !== head);
  publish(side + RingSide.Tail, head + count);
  if (!single) leavePassage();
  return count;
}

export function ringEnqueue(ring: i32, table: i32, wanted: i32, least: i32): i32 {
  return inline.always(move(ring, table, wanted, least, true));
}

export function ringDequeue(ring: i32, table: i32, wanted: i32, least: i32): i32 {
  return inline.always(move(ring, table, wanted, least, false));
}
