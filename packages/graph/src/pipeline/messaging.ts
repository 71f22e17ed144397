// The main thread's side of messages.
import { AsyncResource } from "node:async_hooks";
import { deserialize } from "node:v8";
import { BurstlineError, quote } from "@burstline/config";
import { blaming } from "@burstline/core/internal";
import type { Posted } from "../run/mailbox.ts";
import { type Message, nameOf, type WithData } from "../stage/messages.ts";

/** One copy of a stage. */
export interface StageCopy {
  /** Its name in the pipeline. */
  readonly node: string;
  readonly lcore: number;
  /** The receive queue whose packets it gets. */
  readonly port: number;
  readonly queue: number;
}

/** What one copy of a stage replied to a message. */
export interface Answer<Reply> extends StageCopy {
  readonly reply: Reply;
}

export interface AskOptions {
  /** Asks the copies of this node alone. */
  readonly node?: string;
}

export type AskParameters<Data> = WithData<Data, [options?: AskOptions]>;

export interface Messaging {
  /** Gives a message to each copy of each stage that handles it, between two bursts, and collects their replies. */
  ask<Data, Reply>(message: Message<Data, Reply>, ...data: AskParameters<Data>): Promise<Answer<Reply>[]>;
  /** Has `listener` called with each such message that a stage posts. Returns a function that ends that. */
  onMessage<Data>(message: Message<Data>, listener: (data: Data, from: StageCopy) => unknown): () => void;
}

export const notRunning = (message: string): BurstlineError =>
  new BurstlineError("ENODEV", `no stage is there for the message ${message}: the pipeline is not running`);

/** In the order of their ports, queues and lcores. It refuses an empty list, which is a mistake in the pipeline. */
export function answersOf<Reply>(
  message: string,
  replies: readonly Posted[],
  copyOf: (placed: string) => StageCopy,
  { node }: AskOptions,
): Answer<Reply>[] {
  if (replies.length === 0) {
    const nobody = node === undefined ? "no stage" : `no node ${quote(node)}`;
    throw new BurstlineError("ENOENT", `${nobody} handles the message ${message}: call onMessage in a stage's create`);
  }
  return replies
    .map((each) => ({ ...copyOf(each.node), reply: deserialize(each.bytes) }))
    .sort((one, other) => one.port - other.port || one.queue - other.queue || one.lcore - other.lcore);
}

export class Listeners {
  private readonly all = new Set<{ message: string; listener(data: unknown, from: StageCopy): unknown }>();

  readonly add: Messaging["onMessage"] = (message, listener) => {
    if (typeof listener !== "function")
      throw new BurstlineError("EINVAL", "onMessage takes a message, and then a function");
    // Bound, so that what it leaves to fail later is known to be from whoever gave it.
    const entry = { message: nameOf(message), listener: AsyncResource.bind(listener) };
    this.all.add(entry);
    return () => void this.all.delete(entry);
  };

  /** Calls them at once, each with data of its own. One that fails does not stop the others. */
  deliver({ message, bytes }: Posted, from: StageCopy, failed: (error: BurstlineError) => void): void {
    for (const { listener } of [...this.all].filter((each) => each.message === message))
      blaming(`a listener for the message ${message}`, () => listener(deserialize(bytes), from)).catch(failed);
  }

  clear(): void {
    this.all.clear();
  }
}
