// The data path. Recipes name these exports.
import { type Burst, followRecipe, type Recipe } from "@burstline/core";
import { type RxQueue, type TxQueue, TxStatus } from "@burstline/ethdev";

/** Each call starts with the next sub-device, so one that always has packets cannot starve the others. */
class RoundRobinRx implements RxQueue {
  readonly descriptors: readonly number[] | undefined;
  private readonly queues: readonly RxQueue[];
  private first = 0;

  constructor(queues: readonly RxQueue[]) {
    this.queues = queues;
    this.descriptors = queues.every((queue) => queue.descriptors)
      ? queues.flatMap((queue) => queue.descriptors ?? [])
      : undefined;
  }

  receive(burst: Burst): void {
    const { queues } = this;
    for (let asked = 0; asked < queues.length && burst.room > 0; asked++) {
      queues[this.first].receive(burst);
      this.first = this.first + 1 === queues.length ? 0 : this.first + 1;
    }
  }

  setSleeping(sleeping: boolean): void {
    for (let index = 0; index < this.queues.length; index++) this.queues[index].setSleeping?.(sleeping);
  }
}

/** What one device has left in the burst because it has gone, the next one sends. Nobody waits for the main thread. */
class FallingBackTx implements TxQueue {
  private readonly queues: readonly TxQueue[];

  constructor(queues: readonly TxQueue[]) {
    this.queues = queues;
  }

  transmit(burst: Burst): TxStatus {
    const { queues } = this;
    for (let index = 0; index < queues.length; index++) {
      const status = queues[index].transmit(burst);
      if (status !== TxStatus.Gone) return status;
    }
    return burst.count === 0 ? TxStatus.Sent : TxStatus.Gone;
  }

  flush(): void {
    for (let index = 0; index < this.queues.length; index++) this.queues[index].flush?.();
  }
}

const makeAll = <Queue>(recipes: readonly Recipe<Queue>[]): Promise<Queue[]> =>
  Promise.all(recipes.map((recipe) => followRecipe(recipe)));

export async function failsafeRx(recipes: readonly Recipe<RxQueue>[]): Promise<RxQueue> {
  return recipes.length === 1 ? followRecipe(recipes[0]) : new RoundRobinRx(await makeAll(recipes));
}

/** The active device comes first. */
export async function failsafeTx(recipes: readonly Recipe<TxQueue>[]): Promise<TxQueue> {
  return recipes.length === 1 ? followRecipe(recipes[0]) : new FallingBackTx(await makeAll(recipes));
}
