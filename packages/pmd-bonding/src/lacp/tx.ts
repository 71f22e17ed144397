import { type Burst, followRecipe, type Recipe } from "@burstline/core";
import { type TxQueue, TxStatus } from "@burstline/ethdev";
import { type LacpRx, type LacpRxArgs, lacpRx } from "./rx.ts";
import { Mailbox, type MemberQueue, QueueGuard } from "./shared.ts";

/** An lcore that only transmits looks at the receive queues after so many bursts, and takes up to twice as many. */
const BURSTS_BETWEEN_LOOKS = 8;

export interface CourierArgs {
  /** The address of the transmit queue's `QueueGuard`. */
  readonly guard: number;
  readonly members: readonly MemberQueue<TxQueue>[];
}

interface LacpTxArgs extends CourierArgs {
  /** It spreads the application's frames over the members that are distributing. */
  readonly spread: Recipe<TxQueue>;
  /** The receive queues that this one's thread serves while they have no owner. */
  readonly minded: readonly LacpRxArgs[];
}

/** Sends what the main thread has posted, by one transmit queue of each member. */
export class Courier {
  readonly guard: QueueGuard;
  private readonly queues: readonly TxQueue[];
  private readonly mailboxes: readonly Mailbox[];

  constructor({ guard, members }: CourierArgs, queues: readonly TxQueue[]) {
    this.guard = new QueueGuard(guard);
    this.queues = queues;
    this.mailboxes = members.map(({ mailbox }) => new Mailbox(mailbox));
  }

  /** For the thread that has the guard. */
  deliver(): void {
    const { mailboxes } = this;
    for (let member = 0; member < mailboxes.length; member++)
      if (mailboxes[member].posted) this.send(mailboxes[member], this.queues[member]);
  }

  standIn(): void {
    if (!this.guard.tryStandIn()) return;
    try {
      this.deliver();
    } finally {
      this.guard.leave();
    }
  }

  /** What finds the queue full is tried again ahead of the next burst. */
  private send(mailbox: Mailbox, queue: TxQueue): void {
    const burst = this.guard.slowFrames;
    mailbox.posted = false;
    mailbox.outbox.dequeueBurst(burst);
    if (queue.transmit(burst) === TxStatus.Full && mailbox.outbox.enqueueBurst(burst) > 0) mailbox.posted = true;
    burst.free();
    queue.flush?.();
  }
}

class LacpTx implements TxQueue {
  private readonly spread: TxQueue;
  private readonly courier: Courier;
  private readonly minded: readonly LacpRx[];
  private burstsUntilLook = BURSTS_BETWEEN_LOOKS;

  constructor(spread: TxQueue, courier: Courier, minded: readonly LacpRx[]) {
    this.spread = spread;
    this.courier = courier;
    this.minded = minded;
  }

  transmit(burst: Burst): TxStatus {
    const { courier } = this;
    if (--this.burstsUntilLook === 0) this.look();
    courier.guard.enter();
    courier.deliver();
    const status = this.spread.transmit(burst);
    courier.guard.leave();
    return status;
  }

  flush(): void {
    const { courier } = this;
    courier.guard.enter();
    courier.deliver();
    this.spread.flush?.();
    courier.guard.leave();
  }

  /** The main thread comes too seldom to find an LACPDU in a flood, such as another generator's. */
  private look(): void {
    const { minded } = this;
    this.burstsUntilLook = BURSTS_BETWEEN_LOOKS;
    for (let index = 0; index < minded.length; index++)
      if (minded[index].isUnattended) minded[index].standIn(2 * BURSTS_BETWEEN_LOOKS);
  }
}

export async function openCourier(args: CourierArgs): Promise<Courier> {
  return new Courier(args, await Promise.all(args.members.map(({ queue }) => followRecipe(queue))));
}

export async function lacpTx(args: LacpTxArgs): Promise<TxQueue> {
  const minded = await Promise.all(args.minded.map(lacpRx));
  return new LacpTx(await followRecipe(args.spread), await openCourier(args), minded);
}
