import { type Mbuf, mbuf } from "@burstline/core";

export const MAX_HOLD = 64;
const MAX_HOPS = 256;
/** For all next hops together, so that a scan of a subnet cannot empty the pool. */
const MAX_PACKETS = 512;

/** A next hop that is being asked for, and the packets that wait for it. */
export class Wait {
  port = 0;
  address = 0;
  requests = 0;
  /** When to ask again, or give up. */
  due = 0;
  count = 0;
  readonly packets = new Int32Array(MAX_HOLD);
}

/** The waits of one stream. It outlasts a reload, with its packets. */
export class WaitingRoom {
  /** The first `count` are in use. */
  readonly waits: Wait[] = Array.from({ length: MAX_HOPS }, () => new Wait());
  count = 0;
  /** What becomes of the packets that are still here at the very end. */
  abandon: (m: Mbuf) => void = mbuf.free;
  private packets = 0;

  find(port: number, address: number): Wait | undefined {
    for (let index = 0; index < this.count; index++) {
      if (this.waits[index].address === address && this.waits[index].port === port) return this.waits[index];
    }
    return undefined;
  }

  /** Undefined if there is no room. */
  open(port: number, address: number): Wait | undefined {
    if (this.count === MAX_HOPS) return undefined;
    const wait = this.waits[this.count++];
    wait.port = port;
    wait.address = address;
    wait.requests = wait.count = 0;
    return wait;
  }

  /** A wait's first packet always gets in, so that packets for dead hosts cannot shut out those for a live one. */
  admit(wait: Wait, m: Mbuf, hold: number): boolean {
    if (wait.count >= hold || (wait.count > 0 && this.packets >= MAX_PACKETS)) return false;
    wait.packets[wait.count++] = m;
    this.packets++;
    return true;
  }

  /** Gives up a wait's packets, oldest first. The last wait takes its index. */
  close(index: number, take: (m: Mbuf) => void): void {
    const wait = this.waits[index];
    this.waits[index] = this.waits[--this.count];
    this.waits[this.count] = wait;
    this.packets -= wait.count;
    for (let at = 0; at < wait.count; at++) take(wait.packets[at] as Mbuf);
  }

  destroy(): void {
    while (this.count > 0) this.close(0, this.abandon);
  }
}
