import { mbuf } from "@burstline/core";
import type { DropReason, StageBurst, StageNode } from "@burstline/graph";
import { defineStage, objectArgs } from "@burstline/graph";
import { countDropped } from "@burstline/graph/internal";
import { checked, edges, refuse } from "../options.ts";
import { TICKS_PER_SECOND, ticksOf } from "../ticks.ts";
import { assemble, firstFragment, isOversize } from "./datagram.ts";
import { Fragment } from "./fragment.ts";
import { FragmentTable } from "./fragment-table.ts";
import { Datagram, get, Page } from "./layout.ts";
import { Fate, WaitingDatagrams } from "./waiting-datagrams.ts";

const NO_PORT = -1;
const FOR_EVER = 2 ** 31 - 1;
/** So that the end of a flood does not keep an lcore from its queues. */
const MAX_EXPIRED_AT_ONCE = 256;
const TICK = { seconds: 1 / TICKS_PER_SECOND };
const SOON = { milliseconds: 1 };

/**
 * Frees what `takeOverdue` has given, and counts as dropped the fragments that `salvage` has not sent on.
 * Returns how many datagrams they were.
 */
function dropAll(
  waiting: WaitingDatagrams,
  first: number,
  reason: DropReason,
  salvage: (datagram: number) => number,
): number {
  let count = 0;
  for (let datagram = first; datagram !== 0; count++) {
    const next = get(datagram, Datagram.NextInChain);
    countDropped(reason, get(datagram, Datagram.Fragments) - salvage(datagram));
    waiting.free(datagram);
    datagram = next;
  }
  return count;
}

export const reassembleStage = defineStage({
  name: "reassemble",
  acceptsOffloads: true,
  startsAhead: true,
  args: objectArgs<{ table: number }>(),
  outputs: "any",
  drops: [
    "malformed",
    "oversize",
    "duplicate",
    "overlap",
    "inconsistent",
    "evicted",
    "timed-out",
    "stopped",
    "no-mbuf",
  ],
  counters: ["reassembled", "joined"],
  create({ args: { table }, outputs: { expired }, drops, counters, pool, ingress, clock, allocate, ...context }) {
    const port = ingress?.port ?? NO_PORT;
    const fragment = new Fragment(port, allocate);
    const scratch = allocate(Page.Size);
    const waiting = new WaitingDatagrams(table, (why, fragments) => countDropped(drops[why], fragments));

    const sendFirstFragment = (datagram: number): number => {
      const m = expired === undefined ? 0 : firstFragment(datagram, pool);
      if (m === 0) return 0;
      context.emit(m, expired);
      return 1;
    };

    // It runs only while something waits, which after a reload may be so from the start.
    const timer = context.after(TICK, () => {
      const overdue = waiting.takeOverdue(port, ticksOf(clock), MAX_EXPIRED_AT_ONCE);
      const count = dropAll(waiting, overdue, drops["timed-out"], sendFirstFragment);
      if (!waiting.isEmpty) timer.restart(count === MAX_EXPIRED_AT_ONCE ? SOON : TICK);
    });

    context.keep(`table ${table}, port ${port}`, () => ({
      destroy: () => dropAll(waiting, waiting.takeOverdue(port, FOR_EVER, FOR_EVER), drops.stopped, () => 0),
    }));

    /** The datagram takes the place of the fragment that has completed it. */
    const deliver = (burst: StageBurst, index: number, datagram: number): void => {
      const others = get(datagram, Datagram.Fragments) - 1;
      const isTooLong = isOversize(datagram);
      const whole = isTooLong ? 0 : assemble(datagram, pool);
      waiting.free(datagram);
      if (whole === 0) {
        const reason = isTooLong ? drops.oversize : drops["no-mbuf"];
        countDropped(reason, others);
        burst.drop(index, reason);
        return;
      }
      mbuf.free(burst.at(index));
      burst.replace(index, whole);
      counters.reassembled.add(1);
      counters.joined.add(others);
    };

    const admit = (burst: StageBurst, index: number, now: number): void => {
      const result = waiting.join(fragment, now, scratch);
      if (result > 0) deliver(burst, index, result);
      else if (result === Fate.Kept) mbuf.free(burst.take(index));
      else if (result === Fate.Duplicate) burst.drop(index, drops.duplicate);
      else if (result === Fate.Overlap) burst.drop(index, drops.overlap);
      else burst.drop(index, result === Fate.Inconsistent ? drops.inconsistent : drops.evicted);
    };

    return (burst) => {
      let now = -1;
      for (let i = 0; i < burst.count; i++) {
        if (!fragment.isOne(burst.at(i))) continue;
        if (now < 0) now = ticksOf(clock);
        const flaw = fragment.read(burst.at(i));
        if (flaw === undefined) admit(burst, i, now);
        else burst.drop(i, drops[flaw]);
      }
      if (now >= 0 && !timer.active) timer.restart();
    };
  },
});

interface ReassembleOptions {
  /** No other node may have the same. */
  readonly fragments: FragmentTable;
  readonly to: string;
  /** Gets the first fragment of each datagram that runs out of time, for `icmpError` to answer. */
  readonly expired?: string;
}

/** Joins the fragments of IPv4 and IPv6 datagrams. Other packets pass as they are. */
export function reassemble(options: ReassembleOptions): StageNode {
  return checked("reassemble", options, ["fragments", "to", "expired"], () => {
    const { fragments, to, expired } = options;
    if (!(fragments instanceof FragmentTable)) refuse("fragments must be a FragmentTable");
    return { stage: reassembleStage, args: { table: fragments.address }, to: edges(to, { expired }) };
  });
}
