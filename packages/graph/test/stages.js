import { defineArgs, uint } from "@burstline/config";
import { arena, mbuf } from "@burstline/core";
import { defineStage } from "@burstline/pipeline";

const { view } = arena;

/** Makes packets that hold the numbers from 0 up. */
export const numbers = defineStage({
  name: "numbers",
  input: "none",
  args: defineArgs({ total: uint({ required: true }) }),
  create({ args, pool }) {
    let next = 0;
    return (burst) => {
      pool.allocateBulk(burst, Math.min(burst.room, args.total - next), 60);
      for (let i = 0; i < burst.count; i++) view.setInt32(mbuf.data(burst.at(i)), next++);
    };
  },
});

export const deal = defineStage({
  name: "deal",
  outputs: ["zero", "one", "two"],
  drops: ["three"],
  create({ outputs, drops }) {
    return (burst) => {
      for (let i = 0; i < burst.count; i++) {
        const rest = view.getInt32(mbuf.data(burst.at(i))) % 4;
        if (rest === 3) burst.drop(i, drops.three);
        else if (rest > 0) burst.send(i, rest === 1 ? outputs.one : outputs.two);
      }
    };
  },
});

export const sink = defineStage({ name: "sink", outputs: [], create: () => () => {} });

export const ticks = defineStage({
  name: "ticks",
  input: "optional",
  counters: ["calls"],
  create:
    ({ counters }) =>
    () =>
      counters.calls.add(1),
});

export const refuses = defineStage({
  name: "refuses",
  create({ allocate }) {
    allocate(100);
    throw new Error("not today");
  },
});
