import { arena, Burst } from "@burstline/core";
import type { Wire } from "@burstline/emulator";
import { type Bar, castOf, MIN_WIRE_FRAME } from "@burstline/model-kit";
import { MAX_FRAME } from "../limits.ts";
import { countPortTx } from "../statistics.ts";
import type { Port } from "./port.ts";

const { u8 } = arena;

interface OutboxHost {
  readonly bar: Bar;
  readonly port: Port;
  readonly wire: Wire;
}

/** The card's own frames. They leave ahead of the queues', past the switch, and no pause holds them. */
export class Outbox {
  readonly burst = new Burst(8);
  /** Room to put a frame together. */
  readonly draft = arena.allocate(MAX_FRAME, { purpose: "a modelled card's own frame" });
  private readonly device: OutboxHost;

  constructor(device: OutboxHost) {
    this.device = device;
  }

  get isEmpty(): boolean {
    return this.burst.count === 0;
  }

  /** The frame is lost if the link is down, or has taken none for long. */
  send(frame: Uint8Array): void {
    const { bar, port, wire } = this.device;
    if (!port.linkUp || this.burst.room === 0) return;
    const length = Math.max(frame.length, MIN_WIRE_FRAME);
    u8.fill(0, this.draft, this.draft + MIN_WIRE_FRAME).set(frame, this.draft);
    const packet = wire.pool.copyIn(this.draft, length);
    if (packet === 0) return;
    countPortTx(bar, castOf(this.draft), length);
    this.burst.push(packet);
  }

  destroy(): void {
    this.burst.destroy();
    arena.free(this.draft);
  }
}
