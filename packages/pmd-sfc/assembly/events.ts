import { Event, EventState } from "../src/queues/layout";

const CACHE_LINE = 64;

/** An atomic load is a plain one on x86, and elsewhere keeps what is read next from being older. */
export function readEvent(at: i32): i64 {
  return atomic.load<i64>(at);
}

/** The address of the next event. A line is emptied only when it is done with, since the card may be writing to it. */
export function passEvent(state: i32, at: i32): i32 {
  const next = at + Event.Size;
  if (next & (CACHE_LINE - 1)) return next;
  const line = next - CACHE_LINE;
  const none = i32x4.splat(Event.None);
  v128.store(line, none);
  v128.store(line, none, 16);
  v128.store(line, none, 32);
  v128.store(line, none, 48);
  return next === load<i32>(state, EventState.End) ? load<i32>(state, EventState.Start) : next;
}
