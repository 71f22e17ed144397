import { MAX_BURST } from "@burstline/core";
import { completeChecksums } from "@burstline/ethdev/internal";
import type { StageNode } from "@burstline/graph";
import { defineStage, objectArgs } from "@burstline/graph";
import { checked, edges, integer } from "../options.ts";
import { Coalescer } from "./coalescer.ts";

const MAX_BURSTS = 4;

interface GroArgs {
  readonly bursts: number;
  readonly ipv6: boolean;
  readonly cutAgain: boolean;
}

export const groStage = defineStage({
  name: "gro",
  args: objectArgs<GroArgs>(),
  acceptsOffloads: true,
  makesOffloads: true,
  counters: ["joined"],
  create({ args: { bursts, ipv6, cutAgain }, outputs, counters, pool, emit, onDrain }) {
    // As in DPDK.
    const capacity = bursts === 1 ? 128 : MAX_BURSTS * MAX_BURST;
    const held = new Coalescer(capacity, ipv6);
    let burstsHeld = 0;
    const flush = (): void => {
      for (let index = 0; index < held.count; index++) {
        const m = held.finished(index, cutAgain);
        emit(held.isJoined(index) && !cutAgain ? completeChecksums(m, pool) : m, outputs.out);
      }
      held.count = burstsHeld = 0;
    };
    onDrain(flush);
    return (burst) => {
      for (let i = 0; i < burst.count; i++) {
        if (held.count === capacity) flush();
        if (held.add(burst.take(i))) counters.joined.add(1);
      }
      if (++burstsHeld === bursts || burst.count === 0) flush();
    };
  },
});

/** What waits for another burst has to leave when none comes. */
export const patientGroStage: typeof groStage = { ...groStage, input: "optional" } as const;

interface GroOptions {
  /** How many bursts in a row to look for segments in, from 1 to 4. The default is 1, which holds nothing back. */
  readonly bursts?: number;
  /** Whether to join TCP over IPv6 too. The default is true. */
  readonly ipv6?: boolean;
  /** Whether a joined packet stands for its segments, and so fits any MTU that they did. The default is true. */
  readonly cutAgain?: boolean;
  readonly to: string;
}

/** Joins the TCP segments that follow one another into packets of up to 64 kB. */
export function gro(options: GroOptions): StageNode {
  return checked("gro", options, ["bursts", "ipv6", "cutAgain", "to"], () => {
    const { bursts = 1, ipv6 = true, cutAgain = true, to } = options;
    const args: GroArgs = { bursts: integer("bursts", bursts, 1, MAX_BURSTS), ipv6, cutAgain };
    return { stage: bursts > 1 ? patientGroStage : groStage, args, to: edges(to) };
  });
}
