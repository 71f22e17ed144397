import { acquire, destinationOf, frameOf, isPlain } from "@burstline/core/assembly/internal";
import { Header, LENGTH_BITS, NODE_BITS, NODE_MASK, ROOT_BITS_MASK } from "../src/lpm/layout";

/** So short a loop that the CPU has the misses of a whole burst under way at once. */
function follow(places: i32, end: i32): void {
  for (let at = places; at < end; at += 4) store<i32>(at, load<i32>(load<i32>(at)));
}

export function lookUpRoutes(lpm: i32, table: i32, count: i32, values: i32): bool {
  const version = acquire(lpm + Header.Version);
  const rootAndBits = acquire(lpm + Header.Root);
  const root = rootAndBits & ~ROOT_BITS_MASK;
  const shift = 32 - (rootAndBits & ROOT_BITS_MASK);
  const end = values + 4 * count;
  const toTable = table - values;

  for (let at = values; at < end; at += 4) {
    const m = load<i32>(at + toTable);
    const frame = inline.always(frameOf(m));
    if (!inline.always(isPlain(m, frame))) return false;
    store<u32>(at, inline.always(destinationOf(frame)));
  }
  for (let at = values; at < end; at += 4) {
    const destination = load<u32>(at);
    const place = root + 4 * (destination >> shift);
    const entry = load<i32>(place);
    // A leaf is read again from the root, which costs less than a branch that the CPU cannot guess.
    const below = 4 * (~entry + ((destination >> (shift - NODE_BITS)) & NODE_MASK));
    store<i32>(at, place ^ ((place ^ below) & (entry >> 31)));
  }
  follow(values, end);
  let read = 0;
  for (let at = values; at < end; at += 4) {
    let entry = load<i32>(at);
    if (entry < 0) {
      const destination = inline.always(destinationOf(inline.always(frameOf(load<i32>(at + toTable)))));
      let left = shift - NODE_BITS;
      do {
        left -= NODE_BITS;
        entry = load<i32>(4 * (~entry + ((destination >> left) & NODE_MASK)));
      } while (entry < 0);
    }
    read |= entry;
    store<i32>(at, (entry >> LENGTH_BITS) - 1);
  }
  // The address depends on all that was read, though it never changes: see `after` in src/sharing.ts.
  return acquire(lpm + Header.Version + (read & (count >> 31))) === version;
}
