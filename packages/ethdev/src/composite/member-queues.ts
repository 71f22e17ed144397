import type { Recipe } from "@burstline/core";
import { ownQueue } from "../port/queue-stack.ts";
import type { RxQueue, TxQueue } from "../queues/queue.ts";

/** The recipes that a `CompositeDevice` uses unless told otherwise, for a driver that puts its own around or within them. */
export const memberQueues = {
  /** It receives from all of them, and none can starve another. */
  inTurn: (queues: readonly Recipe<RxQueue>[]): Recipe<RxQueue> => ownQueue("roundRobinRx", queues),
  /** It sends by the first that has not gone. */
  fallingBack: (queues: readonly Recipe<TxQueue>[]): Recipe<TxQueue> => ownQueue("fallbackTx", queues),
} as const;
