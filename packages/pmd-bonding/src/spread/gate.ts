import { arena, followRecipe, type Recipe } from "@burstline/core";
import { type TxQueue, TxStatus } from "@burstline/ethdev";

const { i32 } = arena;

/** A member's queue, which is gone while the word at `gate` is zero. Traffic then leaves it before any queue is made again. */
export async function gatedTx({
  inner,
  gate,
}: {
  readonly inner: Recipe<TxQueue>;
  readonly gate: number;
}): Promise<TxQueue> {
  const queue = await followRecipe(inner);
  const word = gate >> 2;
  return {
    transmit: (burst) => (i32[word] === 0 && burst.count > 0 ? TxStatus.Gone : queue.transmit(burst)),
    flush: () => queue.flush?.(),
  };
}
