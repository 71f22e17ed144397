import type { MessagePort } from "node:worker_threads";
import type { ErrorCode } from "@burstline/config";
import type { ModuleSource } from "../loading/modules.ts";
import type { RelaySetup } from "../output/relay.ts";
import type { Recipe } from "./recipe.ts";

/** What an lcore does again and again. */
export interface Poller {
  /** Does a bounded amount of work. False if there was none. */
  poll(): boolean;
  /** Runs before each sleep, to send on whatever waits for more work to come. */
  flush?(): void;
  /**
   * Waits for work in some better way than for a fixed time, though never for long: calls wait meanwhile. `shortest` is
   * the pause that the lcore would take, in milliseconds, and does take if this returns false.
   */
  wait?(shortest: number): boolean;
}

/** A function that is called on an lcore gets this after its arguments. */
export interface LcoreSelf {
  readonly id: number;
  /** Replaces the poller. With none, the lcore sleeps until it is called. */
  setPoller(poller: Poller | undefined): void;
  /** Sends plain data to the main thread's `Lcore`, as a "report" event. */
  report(data: unknown): void;
}

export interface WorkerSetup {
  readonly id: number;
  readonly busyPoll: boolean;
  /** The address of the word that the main thread bumps after each call that it posts. */
  readonly generation: number;
  /** That of a word which changes with each poll, and is zero while the lcore is not polling. */
  readonly pulse: number;
  readonly output: RelaySetup;
}

export type Call = Recipe<unknown>;

export type Compilation = { readonly module: ModuleSource } | { readonly problem: string };

export type Message =
  | { readonly kind: "result"; readonly value: unknown }
  | { readonly kind: "failure"; readonly error: unknown; readonly code: ErrorCode | undefined }
  /** The main thread sends a `Compilation` to `replyTo`. */
  | { readonly kind: "compile"; readonly url: string; readonly replyTo: MessagePort }
  | { readonly kind: "report"; readonly data: unknown };
