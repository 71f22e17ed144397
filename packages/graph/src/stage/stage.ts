import { type Args, BurstlineError, type MacAddress } from "@burstline/config";
import type { Mbuf, Mempool } from "@burstline/core";
import { noteSite } from "./definition-site.ts";
import type { Message, WithData } from "./messages.ts";
import type { DropReason, Output, StageBurst } from "./stage-burst.ts";
import { ASYNC_CREATE, isAsync } from "./synchronous.ts";
import type { Duration, Timer } from "./timers.ts";

/** A port at one end of a stage's path, as it was when the stage was made. A change makes the stage again. */
export interface PortFacts {
  readonly port: number;
  readonly queue: number;
  readonly mac: MacAddress;
  readonly mtu: number;
  /** The `RxOffload` bits of an ingress, or the `TxOffload` bits of an egress. */
  readonly offloads: number;
  /** The next hop, if the graph names one. */
  readonly peer: MacAddress | undefined;
}

/** One of the `counters` that a stage declares. */
export interface Counter {
  add(amount: number): void;
}

export interface Clock {
  /** Microseconds since some moment, the same on every thread. It costs as much as some packets: ask once a burst. */
  now(): number;
}

/** What a stage's `create` is given. */
export interface StageContext<Values, Outputs extends string, Drops extends string, Counters extends string> {
  readonly args: Values;
  readonly outputs: Readonly<Record<Outputs, Output>>;
  readonly drops: Readonly<Record<Drops, DropReason>>;
  readonly counters: Readonly<Record<Counters, Counter>>;
  /** For new packets. */
  readonly pool: Mempool;
  /** The first receive queue in the graph that leads to the stage. */
  readonly ingress: PortFacts | undefined;
  /** The transmit queue that its first output leads to. */
  readonly egress: PortFacts | undefined;
  /** The same for each output. */
  readonly egresses: Readonly<Record<Outputs, PortFacts | undefined>>;
  readonly clock: Clock;
  /** The address of zeroed bytes in the arena, which last as long as the stage does. */
  allocate(bytes: number): number;
  /** Sends a packet that the stage has made or taken, ahead of those in its burst. */
  emit(m: Mbuf, output: Output): void;
  /** Frees a packet that the stage has made or taken. */
  discard(m: Mbuf, reason: DropReason): void;
  /** Calls `callback` at this period, between bursts and with or without traffic, until the stage ends. It may `emit`. */
  every(period: Duration, callback: () => void): Timer;
  /** The same, once. */
  after(wait: Duration, callback: () => void): Timer;
  /** Has `handler` called, between bursts, when the main thread asks with this message. It returns the reply. */
  onMessage<Data, Reply>(message: Message<Data, Reply>, handler: (data: Data) => NoInfer<Reply>): void;
  /** Sends a copy of the data to the main thread's listeners. False if it was dropped, as too many are waiting. */
  post<Data>(message: Message<Data>, ...data: WithData<Data>): boolean;
  /** `release` must emit or discard what the stage is holding back. It is called, once or more, before the stage ends. */
  onDrain(release: () => void): void;
  /**
   * For a stage that `acceptsOffloads`, but cannot be right for some such packets. Call it in `create`. The test is
   * asked about each pending packet, perhaps more than once, and those that it picks come cut and checksummed.
   */
  settleFirst(test: (m: Mbuf) => boolean): void;
  /** State that outlasts the stage being made again. If it has a `destroy`, that is called when no stage asks for it. */
  keep<T>(name: string, make: () => T): T;
}

export type Process = (burst: StageBurst) => void;

/** One step of packet processing, which runs on an lcore and gets a burst at a time. */
export interface Stage<
  Values = unknown,
  Outputs extends string = string,
  Drops extends string = string,
  Counters extends string = string,
> {
  readonly name: string;
  readonly args?: Args<Values>;
  /**
   * - "packets", the default: it is called when it has packets.
   * - "optional": it is also called, with an empty burst, in each round that brought it none.
   * - "none": it makes packets, and gets an empty burst in each round.
   */
  readonly input?: "packets" | "optional" | "none";
  /**
   * Packets leave by the first unless they are sent elsewhere. The default is one output, "out". With "any", they are
   * the keys of its node's `to`.
   */
  readonly outputs?: readonly Outputs[] | "any";
  readonly drops?: readonly Drops[];
  readonly counters?: readonly Counters[];
  /**
   * It is right for packets whose checksum is pending, and for those of 64 kB and more that stand for many segments:
   * see `offload`. Without this, a stage sees only frames that could have been on a wire.
   */
  readonly acceptsOffloads?: boolean;
  /** @internal It makes such packets out of ordinary ones. */
  readonly makesOffloads?: boolean;
  /** @internal It prints, and so waits for whoever reads that. No user could act on a warning about it. */
  readonly mayBlock?: boolean;
  /** @internal Its `create` may run while the stage that it replaces goes on using what they both `keep`. */
  readonly startsAhead?: boolean;
  /** Runs on the lcore, once for each place in a graph. The function that it returns should allocate nothing. */
  create(context: StageContext<Values, Outputs, Drops, Counters>): Process;
}

const isNames = (value: unknown): boolean =>
  value === undefined ||
  (Array.isArray(value) && value.every((name) => typeof name === "string") && new Set(value).size === value.length);

/** A user's file is compiled without a type check, so its shape is checked here. */
export function checkStage(value: unknown): asserts value is Stage {
  const stage = value as Partial<Stage> | undefined;
  const refuse = (problem: string): never => {
    throw new BurstlineError("EINVAL", `not a stage: ${problem}`);
  };
  if (typeof stage !== "object" || stage === null) refuse("write `export default defineStage({ ... })`");
  else if (typeof stage.name !== "string" || stage.name === "") refuse("it needs a name");
  else if (typeof stage.create !== "function") refuse("it needs a create function");
  else if (isAsync(stage.create)) refuse(`in ${stage.name}, ${ASYNC_CREATE}`);
  else if (stage.args !== undefined && typeof stage.args.parse !== "function") refuse("make args with defineArgs");
  else if (![undefined, "packets", "optional", "none"].includes(stage.input))
    refuse("input is packets, optional or none");
  else if (![undefined, true, false].includes(stage.acceptsOffloads)) refuse("acceptsOffloads is true or false");
  else if (![stage.outputs === "any" ? [] : stage.outputs, stage.drops, stage.counters].every(isNames)) {
    refuse("outputs, drops and counters are lists of different names");
  }
}

/** Declares a stage, and gives its `create` the types of its `args`, `outputs`, `drops` and `counters`. */
export function defineStage<
  Values = Record<never, never>,
  const Drops extends string = never,
  const Counters extends string = never,
>(stage: Stage<Values, string, Drops, Counters> & { readonly outputs: "any" }): Stage<Values, string, Drops, Counters>;
/** Declares a stage, and gives its `create` the types of its `args`, `outputs`, `drops` and `counters`. */
export function defineStage<
  Values = Record<never, never>,
  const Outputs extends string = "out",
  const Drops extends string = never,
  const Counters extends string = never,
>(stage: Stage<Values, Outputs, Drops, Counters>): Stage<Values, Outputs, Drops, Counters>;
export function defineStage(stage: Stage): Stage {
  noteSite(stage, defineStage);
  return stage;
}
