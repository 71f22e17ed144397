// V8 optimizes a path only after thousands of packets have taken it, and until then a lone packet needs half as long
// again. So while a new graph is idle, doubles of it forward made-up frames through the same code. They have stand-ins
// for the queues and the stages, and counters that nobody reads.
import { arena, type LcoreSelf, MAX_BURST, type Poller } from "@burstline/core";
import type { NodePlan, Plan } from "../graph/plan.ts";
import type { Stage } from "../stage/stage.ts";
import type { Host } from "./host.ts";
import { LiveGraph } from "./live-graph.ts";

/** Enough for the last function on the path to have been optimized. */
const ROUNDS = 40_000;
/** The side paths are to be known to V8, but not so hot that it spends time on them. */
const RARELY = 32;

type Create = Stage["create"];

// With two kinds of stand-in, V8 expects no one function where a stage is called, and keeps its code for the real one.
const passesAll: Create = () => () => {};
const usesEachOutput: Create = ({ outputs, emit }) => {
  const all = Object.values(outputs);
  let turn = 0;
  return (burst) => {
    if (burst.count === 0 || all.length === 0) return;
    turn = (turn + 1) % (2 * RARELY * all.length);
    const output = all[Math.floor(turn / (2 * RARELY))];
    if (turn % (2 * RARELY) === 0) emit(burst.take(0), output);
    else burst.send(0, turn % RARELY === 0 ? output : all[0]);
  };
};

function doubleOf(node: NodePlan, slot: number): NodePlan {
  const unread = (slots: object): Record<string, number> =>
    Object.fromEntries(Object.keys(slots).map((name) => [name, slot]));
  const slots = { in: slot, out: unread(node.slots.out), drops: unread(node.slots.drops), counters: {} };
  if (node.kind === "stage") return { ...node, slots, args: undefined, home: { module: "", export: node.name } };
  if (node.kind === "receive") return { ...node, slots, queue: node.warmUp ?? node.queue };
  return { ...node, slots, queue: node.warmUp ?? node.queue, retry: undefined, backlog: undefined };
}

export class Rehearsal implements Poller {
  private readonly real: LiveGraph;
  private readonly lcore: LcoreSelf;
  private readonly doubles: LiveGraph[] = [];
  private scratch: number | undefined;
  private rounds = 0;
  private pace: Host["pace"];

  constructor(real: LiveGraph, lcore: LcoreSelf) {
    this.real = real;
    this.lcore = lcore;
  }

  /** For a plan that `isRehearsed`. */
  async prepare(plan: Plan, host: Host): Promise<void> {
    const scratch = arena.allocate(16, { purpose: "a rehearsal" });
    this.scratch = scratch;
    this.pace = host.pace;
    const nodes = plan.nodes.map((node) => doubleOf(node, scratch >> 3));
    for (const create of [passesAll, usesEachOutput]) {
      const findStage: Host["findStage"] = (home) => this.real.standInFor(home.export, create);
      // With room for every segment, no mbuf is left waiting in a stand-in.
      const own = { ...plan, nodes, burstSize: MAX_BURST, load: scratch + 8, latency: undefined };
      const double = await LiveGraph.build(own, undefined, { ...host, findStage });
      double.takeOverFrom(undefined);
      this.doubles.push(double);
    }
  }

  /** Real packets go first. */
  poll(): boolean {
    if (this.real.poll()) return true;
    this.doubles[this.rounds & 1].poll();
    if (++this.rounds === ROUNDS) this.end();
    return true;
  }

  /** Forwards and rehearses, until the rehearsal is over or the time is up. */
  runFor(milliseconds: number): void {
    const deadline = performance.now() + milliseconds;
    while (this.scratch !== undefined && performance.now() < deadline) this.poll();
  }

  /** Leaves the real graph to run by itself. */
  end(): void {
    if (this.scratch === undefined) return;
    for (const double of this.doubles.splice(0)) {
      double.retire(undefined);
      double.destroy(undefined, this.pace);
    }
    arena.free(this.scratch);
    this.scratch = undefined;
    this.lcore.setPoller(this.real);
  }
}
