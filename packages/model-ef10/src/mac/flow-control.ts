import { arena, Burst, type Mbuf } from "@burstline/core";
import {
  Cast,
  ControlAt,
  ControlOpcode,
  draftPause,
  isControlFor,
  MIN_WIRE_FRAME,
  Pause,
  pauseMilliseconds,
  repeatMilliseconds,
  sealPause,
  XOFF_QUANTA,
} from "@burstline/model-kit";
import type { Adapter } from "../adapter.ts";
import { Counter, countSent } from "./counters.ts";

const { view } = arena;

/** The link's pause frames, in both directions. */
export class FlowControl {
  /** They leave ahead of the queues' frames, and no pause holds them. */
  readonly outbox = new Burst(1);
  private readonly device: Adapter;
  private readonly draft = arena.allocate(MIN_WIRE_FRAME, { purpose: "a modelled card's pause frame" });
  private paused = false;
  private pausedUntil = 0;
  /** The last frame to the partner was an XOFF. */
  private pausing = false;
  private nextRepeat = 0;

  constructor(device: Adapter) {
    this.device = device;
  }

  /** Has the partner asked for silence? */
  get isPaused(): boolean {
    if (!this.paused) return false;
    this.paused = (this.device.port.pause & Pause.RX) !== 0 && performance.now() < this.pausedUntil;
    return this.paused;
  }

  /** Takes a MAC control frame, whose bytes are at `frame`. False if it is not a pause frame for this port. */
  take(frame: number, packet: Mbuf): boolean {
    const { port, counters } = this.device;
    counters[Counter.MAC_RX_CONTROL_PKTS]++;
    if (!isControlFor(port.address, frame) || view.getUint16(frame + ControlAt.OPCODE) !== ControlOpcode.PAUSE)
      return false;
    counters[Counter.MAC_RX_PAUSE_PKTS]++;
    const quanta = view.getUint16(frame + ControlAt.TIME);
    this.paused = quanta !== 0 && (port.pause & Pause.RX) !== 0;
    if (this.paused) this.pausedUntil = performance.now() + pauseMilliseconds(packet, quanta, port.speed);
    return true;
  }

  /** Keeps the partner told of whether the receive buffer is too full. */
  update(tooFull: boolean): void {
    if (!tooFull && !this.pausing) return;
    const { port } = this.device;
    if (!port.linkUp) this.pausing = false;
    if (!port.linkUp || this.outbox.room === 0) return;
    const wanted = tooFull && (port.pause & Pause.TX) !== 0;
    if (wanted !== this.pausing || (wanted && performance.now() >= this.nextRepeat)) this.send(wanted);
  }

  destroy(): void {
    this.outbox.destroy();
    arena.free(this.draft);
  }

  private send(off: boolean): void {
    const { port, wire, counters } = this.device;
    draftPause(this.draft, port.address, ControlOpcode.PAUSE);
    if (off) view.setUint16(this.draft + ControlAt.TIME, XOFF_QUANTA);
    const packet = sealPause(wire.pool, this.draft);
    if (packet === 0) return;
    this.outbox.push(packet);
    this.pausing = off;
    this.nextRepeat = performance.now() + repeatMilliseconds(port.speed);
    countSent(counters, Cast.MULTICAST, MIN_WIRE_FRAME);
    counters[Counter.MAC_TX_PAUSE_PKTS]++;
    counters[Counter.MAC_TX_CONTROL_PKTS]++;
  }
}
