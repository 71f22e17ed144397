import { EventEmitter } from "node:events";
import { BurstlineError } from "@burstline/config";
import { arena, ordering } from "@burstline/core";
import { decodeFrame } from "./decode.ts";
import { type RawStep, type TraceEvent, TraceField } from "./trace-probe.ts";

const MAX_PACKETS = 10_000;
/** Of all packets together. Each takes some hundreds of bytes. */
const MAX_STEPS = 200_000;

export type TraceStep = TraceEvent & {
  readonly node: string;
  readonly lcore: number;
  /** Since the packet's first step. Tracing itself takes some tens of microseconds a step. */
  readonly microseconds: number;
  /** The frame as the node left it, and a line for each header, unless the node has held or consumed it. */
  readonly length?: number;
  readonly headers?: readonly string[];
};

export interface TracedPacket {
  /** From 1, since the trace was cleared. */
  readonly number: number;
  readonly steps: readonly TraceStep[];
  readonly fate: "sent" | "dropped" | "consumed" | "under way";
}

interface TracerEvents {
  /** Every packet has met its fate, so graphs may be run without the tracer again, and faster. */
  done: [];
}

const isFate = (kind: TraceEvent["kind"]): kind is "sent" | "dropped" | "consumed" =>
  kind !== "left" && kind !== "held";

/** Follows packets through the graphs that are run with it. */
export class Tracer extends EventEmitter<TracerEvents> {
  /** @internal */
  readonly address = arena.allocate(TraceField.Size, { purpose: "a trace" });
  private readonly packets = new Map<number, (RawStep & { readonly lcore: number })[]>();
  /** The numbers up to here are from before the last `clear`. */
  private cleared = 0;
  private ended = 0;
  private steps = 0;

  /** Whether there are packets still to come, or to meet their fate. */
  get active(): boolean {
    return this.ended < this.wanted - this.cleared;
  }

  /** Follows that many more packets. */
  add(count: number): void {
    if (!Number.isInteger(count) || count < 1 || this.wanted - this.cleared + count > MAX_PACKETS)
      throw new BurstlineError("E2BIG", `a trace has 1 to ${MAX_PACKETS} packets: clear it to follow more`);
    ordering.publish(this.address + TraceField.Wanted, this.wanted + count);
  }

  /** Forgets the packets so far, and follows no more. */
  clear(): void {
    this.cleared = this.wanted;
    ordering.publish(this.address + TraceField.Started, this.cleared);
    this.packets.clear();
    this.ended = this.steps = 0;
  }

  read(): TracedPacket[] {
    const numbers = [...this.packets.keys()].sort((one, other) => one - other);
    return numbers.map((number) => {
      // Lcores report in their own time.
      const raw = (this.packets.get(number) ?? []).toSorted((one, other) => one.time - other.time);
      const steps = raw.map(({ packet: _, time, frame, ...step }) => ({
        ...step,
        microseconds: Math.round(time - raw[0].time),
        ...(frame && { length: frame.length, headers: decodeFrame(frame.head) }),
      }));
      return { number: number - this.cleared, steps, fate: steps.map(({ kind }) => kind).find(isFate) ?? "under way" };
    });
  }

  /** @internal */
  record(step: RawStep, lcore: number): void {
    if (step.packet <= this.cleared) return;
    const steps = this.packets.get(step.packet) ?? [];
    this.packets.set(step.packet, steps);
    if (this.steps++ < MAX_STEPS || isFate(step.kind)) steps.push({ ...step, lcore });
    if (isFate(step.kind) && ++this.ended === this.wanted - this.cleared) this.emit("done");
  }

  /** No graph may be running with it. */
  destroy(): void {
    arena.free(this.address);
  }

  private get wanted(): number {
    return ordering.acquire(this.address + TraceField.Wanted);
  }
}
