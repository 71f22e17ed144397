import { type Mbuf, mbuf } from "@burstline/core";

export const MAX_HOLD = 64;
const MAX_HOPS = 256;
/** For all next hops together, so that a scan of a subnet cannot empty the pool. */
const MAX_PACKETS = 512;

/** A next hop that is being asked for, and the packets that wait for it. */
export class HoldQueue {
  port = 0;
  address = 0;
  requests = 0;
  /** When to ask again, or give up. */
  due = 0;
  count = 0;
  readonly packets = new Int32Array(MAX_HOLD);
}

/** The hold queues of one stream. It outlasts a reload, with its packets. */
export class HoldQueues {
  /** The first `count` are in use. */
  readonly queues: HoldQueue[] = Array.from({ length: MAX_HOPS }, () => new HoldQueue());
  count = 0;
  /** What becomes of the packets that are still here at the very end. */
  abandon: (m: Mbuf) => void = mbuf.free;
  private packets = 0;

  find(port: number, address: number): HoldQueue | undefined {
    for (let index = 0; index < this.count; index++) {
      if (this.queues[index].address === address && this.queues[index].port === port) return this.queues[index];
    }
    return undefined;
  }

  /** Undefined if there is no room. */
  open(port: number, address: number): HoldQueue | undefined {
    if (this.count === MAX_HOPS) return undefined;
    const queue = this.queues[this.count++];
    queue.port = port;
    queue.address = address;
    queue.requests = queue.count = 0;
    return queue;
  }

  /** A queue's first packet always gets in, so that packets for dead hosts cannot shut out those for a live one. */
  admit(queue: HoldQueue, m: Mbuf, hold: number): boolean {
    if (queue.count >= hold || (queue.count > 0 && this.packets >= MAX_PACKETS)) return false;
    queue.packets[queue.count++] = m;
    this.packets++;
    return true;
  }

  /** Gives up a queue's packets, oldest first. The last queue takes its index. */
  close(index: number, take: (m: Mbuf) => void): void {
    const queue = this.queues[index];
    this.queues[index] = this.queues[--this.count];
    this.queues[this.count] = queue;
    this.packets -= queue.count;
    for (let at = 0; at < queue.count; at++) take(queue.packets[at] as Mbuf);
  }

  destroy(): void {
    while (this.count > 0) this.close(0, this.abandon);
  }
}
