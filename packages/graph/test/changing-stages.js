// Stages that write down, in words of the arena, what has happened before what.
import { arena } from "@burstline/core";
import { defineStage, objectArgs } from "@burstline/pipeline";

const { i32 } = arena;

export const Word = { Bursts: 0, BurstsAtCreate: 1, BurstsAtLastCreate: 2, Faults: 3, Ticks: 4, Length: 5 };

function spin(milliseconds) {
  for (const until = performance.now() + milliseconds; performance.now() < until; );
}

export const counts = defineStage({
  name: "counts",
  args: objectArgs(),
  create:
    ({ args: { words } }) =>
    () =>
      void i32[words + Word.Bursts]++,
});

/** It takes long to make, and its timer is due at once. */
export const slowToMake = defineStage({
  name: "slow-to-make",
  args: objectArgs(),
  create({ args: { words, isFirst }, after, emit, outputs, pool }) {
    i32[words + (isFirst ? Word.BurstsAtCreate : Word.BurstsAtLastCreate)] = i32[words + Word.Bursts];
    after({ microseconds: 1 }, () => {
      emit(pool.allocate(60), outputs.out);
      i32[words + Word.Ticks]++;
    });
    spin(2);
    return () => {};
  },
});

/** It works on a copy of what it keeps, which is right only if its predecessor has stopped. */
export const copiesItsState = defineStage({
  name: "copies-its-state",
  args: objectArgs(),
  create({ args: { words }, keep }) {
    const state = keep("state", () => ({ bursts: 0 }));
    let { bursts } = state;
    return () => {
      if (bursts !== state.bursts) i32[words + Word.Faults]++;
      state.bursts = ++bursts;
    };
  },
});
