import { followRecipe, type Poller } from "@burstline/core";
import type { NodePlan, Plan, StagePlan } from "../graph/plan.ts";
import { capture, type Thrown } from "../stage/source-lines.ts";
import { outputsOf, type Stage } from "../stage/stage.ts";
import { StageBurst } from "../stage/stage-burst.ts";
import { generatePoll, isPolled, type LiveNode, type Poll } from "./generate.ts";
import { LiveStage } from "./live-stage.ts";
import { Sink } from "./sink.ts";
import { Sleeper } from "./sleeper.ts";

/** The check for a call from the main thread costs as much as a burst, so it comes once in this many rounds. */
const ROUNDS_BETWEEN_CHECKS = 32;

export interface StageFailure extends Thrown {
  readonly stage: string;
}

export class StageDidNotStart {
  readonly failure: StageFailure;

  constructor(failure: StageFailure) {
    this.failure = failure;
  }
}

/** A graph on its lcore. */
export class LiveGraph implements Poller {
  private readonly nodes: LiveNode[] = [];
  private readonly sinks: Sink[] = [];
  /** By all that went into making each, so that the next graph can take over those which have not changed. */
  private readonly stages = new Map<string, LiveStage>();
  private run: Poll = () => false;
  private sleeper = new Sleeper([]);
  private hasPolledStages = false;

  /** Touches no packet, so `previous` can go on if this fails. */
  static async build(
    plan: Plan,
    previous: LiveGraph | undefined,
    report: (failure: StageFailure) => void,
  ): Promise<LiveGraph> {
    const graph = new LiveGraph();
    try {
      for (const node of plan.nodes) graph.nodes.push(await graph.bringUp(node, plan, previous, report));
    } catch (error) {
      graph.destroy(previous);
      throw error;
    }
    graph.run = generatePoll(graph.nodes);
    graph.sleeper = new Sleeper(graph.nodes.flatMap((node) => ("queue" in node ? node.queue : [])));
    graph.hasPolledStages = graph.nodes.some(isPolled);
    return graph;
  }

  open(): void {
    for (const sink of this.sinks) sink.open();
  }

  poll(): boolean {
    const worked = this.run(ROUNDS_BETWEEN_CHECKS);
    if (worked) this.sleeper.worked();
    return worked;
  }

  wait(shortest: number): boolean {
    let onlyQueues = !this.hasPolledStages;
    for (let index = 0; index < this.sinks.length; index++) onlyQueues &&= this.sinks[index].held.count === 0;
    return this.sleeper.sleep(shortest, onlyQueues, this);
  }

  step(rounds: number): void {
    this.run(rounds);
  }

  flush(): void {
    for (let index = 0; index < this.sinks.length; index++) this.sinks[index].queue.flush?.();
  }

  close(): void {
    for (const sink of this.sinks) sink.close();
  }

  /** Frees all but the stages that `survivor` has too. */
  destroy(survivor: LiveGraph | undefined): void {
    for (const node of this.nodes) ("sink" in node ? node.sink.held : node.burst).destroy();
    for (const [key, stage] of this.stages) if (survivor?.stages.get(key) !== stage) stage.destroy();
  }

  private async bringUp(
    node: NodePlan,
    plan: Plan,
    previous: LiveGraph | undefined,
    report: (failure: StageFailure) => void,
  ): Promise<LiveNode> {
    if (node.kind === "receive") {
      return { plan: node, queue: await followRecipe(node.queue), burst: new StageBurst(plan.burstSize) };
    }
    if (node.kind === "transmit") {
      const sink = new Sink(await followRecipe(node.queue), node);
      this.sinks.push(sink);
      return { plan: node, sink };
    }
    const definition: Stage = (await import(node.module))[node.export];
    const key = JSON.stringify([{ ...node, next: undefined }, plan.pool, plan.burstSize]);
    const stage = previous?.stages.get(key) ?? createStage(definition, node, plan, report);
    this.stages.set(key, stage);
    const outputs = outputsOf(definition).map((name) => node.slots.out[name]);
    return { plan: node, stage, outputs, burst: new StageBurst(plan.burstSize) };
  }
}

function createStage(
  definition: Stage,
  node: StagePlan,
  plan: Plan,
  report: (failure: StageFailure) => void,
): LiveStage {
  const stage = definition.name;
  try {
    return new LiveStage(definition, node, plan, (thrown) => report({ stage, ...thrown }));
  } catch (error) {
    throw new StageDidNotStart({ stage, ...capture(error) });
  }
}
