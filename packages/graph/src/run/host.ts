import type { Recipe } from "@burstline/core";
import type { Thrown } from "@burstline/core/internal";
import type { RawStep } from "../observe/trace-probe.ts";
import type { StageHome } from "../stage/load.ts";
import type { Clock, Stage } from "../stage/stage.ts";
import type { EventLoopWatch } from "./activity.ts";
import type { Posted } from "./mailbox.ts";

export interface StageFailure extends Thrown {
  readonly stage: string;
}

/** The thread that a graph runs on: an lcore, or a test's own. */
export interface Host {
  readonly clock: Clock;
  readonly watch: EventLoopWatch;
  openQueue<Queue>(recipe: Recipe<Queue>): Queue | Promise<Queue>;
  findStage(home: StageHome): Stage | Promise<Stage>;
  /** Calls what makes a stage. */
  creating?<T>(create: () => T): T;
  report(failure: StageFailure): void;
  /** False if there is no room for it. */
  post(posted: Posted): boolean;
  /** Called between the steps of making a graph, so that the thread can forward meanwhile. */
  readonly pace?: () => void;
  traced?(step: RawStep): void;
}
