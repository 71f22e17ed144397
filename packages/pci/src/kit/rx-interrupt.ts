import { ordering } from "@burstline/core";
import { sys } from "@burstline/linux/kit";
import { type InterruptVector, mmio } from "@burstline/pci-function";

/** How a queue tells its card whether to interrupt. Neither may allocate. */
export interface InterruptSwitch {
  /** Clears any old cause, and has the card interrupt at the next frame. */
  arm(): void;
  disarm(): void;
}

/**
 * Lets an idle lcore sleep until a receive queue's interrupt. The queue passes on `descriptors` and `setSleeping` as
 * its own. The card is armed only around a sleep, so a busy queue costs no interrupts.
 */
export class RxInterrupt {
  /** Undefined without a vector, so that the lcore wakes up to look. */
  readonly descriptors: readonly number[] | undefined;
  private readonly vector: InterruptVector | undefined;
  private readonly card: InterruptSwitch;
  private readonly count = new Int32Array(2);
  private readonly one = Int32Array.of(1, 0);

  constructor(vector: InterruptVector | undefined, card: InterruptSwitch) {
    this.vector = vector;
    this.card = card;
    this.descriptors = vector && [vector.descriptor];
  }

  setSleeping(sleeping: boolean): void {
    const { vector } = this;
    if (vector === undefined) return;
    if (sleeping) this.arm(vector);
    else this.card.disarm();
  }

  private arm({ descriptor, unmask }: InterruptVector): void {
    sys.read(descriptor, this.count, 8);
    this.card.arm();
    if (unmask !== undefined) sys.write(unmask, this.one, 8);
    // The lcore looks at the ring once more after this, so a frame is either seen or signalled.
    // x86 needs the first barrier for that, and a card on arm64 the second.
    ordering.barrier();
    mmio.barrier();
  }
}
