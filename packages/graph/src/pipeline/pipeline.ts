import { type Args, BurstlineError } from "@burstline/config";
import { outputsOf } from "../graph/graph.ts";
import type { Arguments } from "../stage/arguments.ts";
import { type Clock, checkStage, type Stage } from "../stage/stage.ts";
import type { CheckedNodes } from "./checked-nodes.ts";
import type { Command } from "./commands.ts";
import type { Messaging } from "./messaging.ts";
import { isNodeName, type Nodes } from "./nodes.ts";

/** What a pipeline's `build` is given. */
export interface BuildContext<Values> extends Messaging {
  readonly args: Values;
  /** The stages' clock, for a command that reads a table whose entries age. */
  readonly clock: Clock;
  /** Declares a command, which lasts as long as this build. */
  command<CommandValues = Record<never, never>>(name: string, command: Command<CommandValues>): void;
  /** Has a table or the like destroyed once no lcore uses this build any more. */
  own<T extends { destroy(): unknown }>(thing: T): T;
  /** What the build before a reload kept under this name, or else a new one. It is destroyed when no build asks for it. */
  keep<T>(name: string, make: () => T): T;
  /** Names a file that the pipeline is made from, so that a watcher reloads when it changes. Returns the path. */
  watch(path: string): string;
}

/** A graph of stages that knows no port. Each stream gets a copy of it. */
export interface Pipeline<Values = unknown> {
  readonly name: string;
  readonly args?: Args<Values>;
  /** Runs on the main thread, at each load and reload. */
  build(context: BuildContext<Values>): Nodes | Promise<Nodes>;
}

interface PipelineDefinition<Values, Built> extends Omit<Pipeline<Values>, "build"> {
  build(context: BuildContext<Values>): CheckedNodes<Built> | Promise<CheckedNodes<Built>>;
}

/** Declares a pipeline. The compiler checks each node's arguments and outputs against its stage. */
export function definePipeline<Values = Record<never, never>, Built extends Nodes = Nodes>(
  pipeline: PipelineDefinition<Values, Built>,
): Pipeline<Values> {
  return pipeline;
}

export const isPipeline = (value: unknown): value is Pipeline => value instanceof Object && "build" in value;

/** A user's file is compiled without a type check, so its shape is checked here. */
export function checkRunnable(value: unknown): asserts value is Pipeline | Stage {
  if (!isPipeline(value)) return checkStage(value);
  const refuse = (problem: string): never => {
    throw new BurstlineError("EINVAL", `not a pipeline: ${problem}`);
  };
  if (typeof value.name !== "string" || value.name === "") refuse("it needs a name");
  if (typeof value.build !== "function") refuse("build must be a function");
  if (value.args !== undefined && typeof value.args.parse !== "function") refuse("make args with defineArgs");
}

/** A stage by itself, with each output leading to `exitFor` it. */
export function alone(stage: Stage, args: Arguments | undefined, exitFor = (_output: string) => "out"): Nodes {
  const to = Object.fromEntries(outputsOf({ stage, to: "out" }).map((output) => [output, exitFor(output)]));
  return { [isNodeName(stage.name) ? stage.name : "stage"]: { stage, args, to } };
}
