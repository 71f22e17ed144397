// A thread that is ended between claiming a ring's entries and publishing them, or with a table's lock, would leave all
// others waiting for ever. So it marks that passage, and does not enter it once it is doomed. The twin is in
// assembly/ordering.ts.
// Both words are plain, which costs the data path nothing: `doom` waits far longer than a store takes to show.

import { setTimeout as sleep } from "node:timers/promises";
import { Passage, Root } from "../arena/layout.ts";
import { i32 } from "../arena/memory.ts";
import { acquire, publish } from "../arena/ordering.ts";
import { Deadline } from "../time/deadline.ts";
import { slotsOf, THREAD_SLOT } from "./thread-slot.ts";

const PATIENCE_MS = 1000;

const passageOf = (slot: number): number => Root.Passages + slot * Passage.Stride;

export const OWN_PASSAGE = passageOf(THREAD_SLOT);

// The slot's last thread may have left them set.
publish(OWN_PASSAGE + Passage.Inside, 0);
publish(OWN_PASSAGE + Passage.Doomed, 0);

export function enterPassage(): void {
  i32[(OWN_PASSAGE + Passage.Inside) >> 2] = 1;
  while (i32[(OWN_PASSAGE + Passage.Doomed) >> 2] !== 0) i32[(OWN_PASSAGE + Passage.Inside) >> 2] = 0;
}

export function leavePassage(): void {
  i32[(OWN_PASSAGE + Passage.Inside) >> 2] = 0;
}

/** Resolves when the thread can be ended. It must be, since it now halts at the next ring that it shares. */
export async function doom(thread: number): Promise<void> {
  const passages = slotsOf(thread).map(passageOf);
  for (const passage of passages) publish(passage + Passage.Doomed, 1);
  const deadline = new Deadline(PATIENCE_MS);
  do await sleep(2);
  while (passages.some((passage) => acquire(passage + Passage.Inside) !== 0) && !deadline.passed());
}
