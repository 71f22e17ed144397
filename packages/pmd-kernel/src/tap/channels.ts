import { BurstlineError } from "@burstline/config";
import { arena } from "@burstline/core";
import { systemError } from "@burstline/linux/kit";
import { log } from "../host/log.ts";
import { IoRing, type IoRingLayout } from "./io-uring.ts";
import { type Channel, type Framing, RX_BUFFER_SIZE, State, TX_BUFFER_SIZE } from "./layout.ts";
import { framesHeld } from "./rx.ts";

/** A ring is of use only if the kernel can promise not to wait on this descriptor, which an empty read shows. */
function openRing(fd: number): IoRingLayout {
  const scratch = arena.allocate(4);
  try {
    const layout = IoRing.create();
    const ring = new IoRing(layout);
    ring.queueRead(fd, scratch, 0);
    ring.run(scratch);
    const result = arena.i32[scratch >> 2];
    if (result >= 0) return layout;
    IoRing.destroy(layout);
    throw systemError(-result, "read the interface through an io_uring");
  } finally {
    arena.free(scratch);
  }
}

/** The buffers and rings of a port's queues, from its start to its stop. */
export class Channels {
  readonly rx: Channel[] = [];
  readonly tx: Channel[] = [];
  private readonly framing: Framing;
  private useRings: boolean | undefined;

  /** With `useRings` undefined, rings are used if the kernel allows them. */
  constructor(framing: Framing, useRings: boolean | undefined) {
    this.framing = framing;
    this.useRings = useRings;
  }

  open(direction: "rx" | "tx", fd: number): void {
    const size = State.Buffer + (direction === "rx" ? RX_BUFFER_SIZE : TX_BUFFER_SIZE);
    // Small frames touch little of the buffer, and the rest then takes no memory.
    const state = arena.allocate(size, { uninitialized: true, purpose: "a tap queue" });
    arena.u8.fill(0, state, state + State.Buffer);
    try {
      this[direction].push({ fd, framing: this.framing, state, ring: this.ringFor(fd) });
    } catch (error) {
      arena.free(state);
      throw error;
    }
  }

  /** Returns how many frames are lost with the buffers. */
  close(): number {
    const lost = this.rx.reduce((total, channel) => total + framesHeld(channel), 0);
    for (const { state, ring } of [...this.rx.splice(0), ...this.tx.splice(0)]) {
      if (ring) IoRing.destroy(ring);
      arena.free(state);
    }
    return lost;
  }

  private ringFor(fd: number): IoRingLayout | undefined {
    try {
      return this.useRings === false ? undefined : openRing(fd);
    } catch (error) {
      if (this.useRings || !(error instanceof BurstlineError)) throw error;
      log.info(`${error.message}; each frame will take a system call`);
      this.useRings = false;
      return undefined;
    }
  }
}
