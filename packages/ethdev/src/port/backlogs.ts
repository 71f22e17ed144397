import { Burst, MAX_BURST, Ring } from "@burstline/core";

let created = 0;

/** For each transmit queue, where packets that must not be dropped wait while nobody polls the queue. */
export class Backlogs {
  private readonly rings = new Map<number, Ring>();

  of(port: number, queue: number): Ring {
    const ring =
      this.rings.get(queue) ?? Ring.create(`BACKLOG${created++}_p${port}_q${queue}`, { capacity: MAX_BURST });
    this.rings.set(queue, ring);
    return ring;
  }

  /** Frees whatever still waits, and tells how many packets that was for each queue. */
  discard(report: (queue: number, packets: number) => void): void {
    for (const [queue, ring] of this.rings) {
      const burst = new Burst(MAX_BURST);
      if (ring.dequeueBurst(burst) > 0) report(queue, burst.count);
      burst.destroy();
    }
  }

  destroy(): void {
    for (const ring of this.rings.values()) ring.destroy();
    this.rings.clear();
  }
}
