import { deserialize } from "node:v8";
import type { StagePlan } from "../graph/plan.ts";
import { encode, type Message, nameOf } from "../stage/messages.ts";
import { refuseAsync, refusePromise } from "../stage/synchronous.ts";
import type { Duration, Timer } from "../stage/timers.ts";
import { activity, PROGRESS, RUNNING } from "./activity.ts";
import type { Host } from "./host.ts";
import { QueuedTimer, type TimerOwner, type TimerQueue } from "./timer-queue.ts";

/** A message for the stages that handle it, with its data encoded. */
export interface Question {
  readonly message: string;
  readonly bytes: Uint8Array;
  /** The nodes to ask, if not all. */
  readonly nodes?: readonly string[];
}

interface Sender {
  /** Sends on what the stage has emitted. */
  flush(): void;
  reportError(error: unknown): void;
}

/** The functions of a stage that are called between bursts: those of its timers, and its handlers of messages. */
export class StageCallbacks implements TimerOwner {
  started = false;
  ended = false;
  private readonly handlers = new Map<string, (data: unknown) => unknown>();
  private readonly stage: Sender;
  private readonly node: StagePlan;
  private readonly host: Host;
  private readonly timers: TimerQueue;

  constructor(stage: Sender, node: StagePlan, host: Host, timers: TimerQueue) {
    this.stage = stage;
    this.node = node;
    this.host = host;
    this.timers = timers;
  }

  readonly every = (period: Duration, callback: () => void): Timer => this.startTimer(period, callback, true);

  readonly after = (wait: Duration, callback: () => void): Timer => this.startTimer(wait, callback, false);

  readonly onMessage = <Data, Reply>(message: Message<Data, Reply>, handler: (data: Data) => Reply): void => {
    const name = nameOf(message);
    if (typeof handler !== "function") throw new TypeError("onMessage takes a message, and then a function");
    refuseAsync(`the handler of the message ${name}`, handler);
    if (this.handlers.has(name)) throw new TypeError(`the stage already handles a message named ${name}`);
    this.handlers.set(name, handler as (data: unknown) => unknown);
  };

  readonly post = (message: Message, data?: unknown): boolean => {
    const name = nameOf(message);
    if (this.host.post({ node: this.node.name, message: name, bytes: encode(name, data) })) return true;
    this.host.watch.warn("mailbox", this.node.slots.in);
    return false;
  };

  invoke(callback: () => void): void {
    this.enter();
    try {
      refusePromise("a callback", callback());
    } catch (error) {
      this.stage.reportError(error);
    }
    this.leave();
  }

  /** The encoded reply, or undefined if the stage does not handle the message. It throws what the handler does. */
  answer({ message, bytes }: Question): Uint8Array | undefined {
    const handler = this.handlers.get(message);
    if (!handler) return undefined;
    this.enter();
    try {
      return encode(message, handler(deserialize(bytes)));
    } finally {
      this.leave();
    }
  }

  end(): void {
    this.ended = true;
    this.timers.removeAllOf(this);
  }

  private startTimer(wait: Duration, callback: () => void, repeats: boolean): Timer {
    if (typeof callback !== "function")
      throw new TypeError(`${repeats ? "every" : "after"} takes a time, such as { seconds: 1 }, and then a function`);
    refuseAsync("a timer's callback", callback);
    const timer = new QueuedTimer(this.timers, this, callback, repeats);
    timer.restart(wait ?? {});
    return timer;
  }

  private enter(): void {
    activity[PROGRESS]++;
    activity[RUNNING] = this.node.slots.in;
  }

  private leave(): void {
    activity[RUNNING] = 0;
    this.stage.flush();
  }
}
