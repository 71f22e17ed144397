// A leaf's packets lie in a chain of chunks, each a cache line of slots that ends in the address of the next. The mbufs
// themselves cannot be linked, since another port may be holding them too, and a chain of them would miss the cache at
// every step.
import { framesOf, Load, loadOf } from "./bucket";
import { Node } from "./node";
import { Scheduler } from "./scheduler";

export const CHUNK_SIZE: i32 = 64;
const LINK: i32 = CHUNK_SIZE - 4;
const SLOT_SIZE: i32 = 12;

@unmanaged
export class Slot {
  mbuf: i32;
  bytes: i32;
  frames: u16;
  /** The transmit queue that it came by. */
  lane: u16;

  @inline
  get load(): Load {
    return loadOf(this.frames, this.bytes);
  }
}

function takeChunk(scheduler: Scheduler): i32 {
  const chunk = scheduler.freeChunks;
  if (chunk !== 0) {
    scheduler.freeChunks = load<i32>(chunk, LINK);
    return chunk;
  }
  scheduler.lastChunk += CHUNK_SIZE;
  return scheduler.lastChunk;
}

export function append(scheduler: Scheduler, leaf: Node, m: i32, size: Load, lane: i32): void {
  let end = leaf.end;
  if (leaf.queued === 0) {
    end = inline.always(takeChunk(scheduler));
    leaf.first = end;
  } else if ((end & (CHUNK_SIZE - 1)) === LINK) {
    const link = end;
    end = inline.always(takeChunk(scheduler));
    store<i32>(link, end);
  }
  const slot = changetype<Slot>(end);
  slot.mbuf = m;
  slot.bytes = i32(size);
  slot.frames = u16(framesOf(size));
  slot.lane = u16(lane);
  leaf.end = end + SLOT_SIZE;
  leaf.queued++;
  leaf.queuedBytes += i32(size);
}

/** Ends the use of a leaf's first slot, which can be read until the next `append`, and returns the one after it. */
export function leave(scheduler: Scheduler, slot: Slot, isLast: bool): Slot {
  const next = changetype<i32>(slot) + SLOT_SIZE;
  if (!isLast) if ((next & (CHUNK_SIZE - 1)) !== LINK) return changetype<Slot>(next);
  const chunk = changetype<i32>(slot) & -CHUNK_SIZE;
  const link = load<Slot>(chunk, LINK);
  store<i32>(chunk, scheduler.freeChunks, LINK);
  scheduler.freeChunks = chunk;
  return link;
}

/** Takes the first packet of a leaf that has some. */
export function shift(scheduler: Scheduler, leaf: Node): Slot {
  const slot = changetype<Slot>(leaf.first);
  leaf.first = changetype<i32>(leave(scheduler, slot, --leaf.queued === 0));
  leaf.queuedBytes -= slot.bytes;
  return slot;
}
