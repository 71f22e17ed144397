// The lcore's side of a trace. It is in a graph only while packets are being followed, and then allocates freely.
import { arena, type Burst, type Mbuf, mbuf, ordering } from "@burstline/core";
import type { NodePlan } from "../graph/plan.ts";
import type { Clock } from "../stage/stage.ts";
import { type StageBurst, TAKEN } from "../stage/stage-burst.ts";
import { PacketTag } from "./packet-tag.ts";

const { i32, u8 } = arena;

/** Enough for the headers of a tunnel and of the packet in it. */
const HEAD_BYTES = 192;

/** Offsets of words. Packets get the numbers after `Started`, up to `Wanted`. */
export enum TraceField {
  Started = 0,
  Wanted = 4,
  Size = 8,
}

export type TraceEvent =
  | { readonly kind: "left"; readonly output: string }
  | { readonly kind: "dropped"; readonly reason: string }
  /** A stage has "held" a packet that it took, and "consumed" one that it freed without a reason. */
  | { readonly kind: "sent" | "held" | "consumed" };

export type RawStep = TraceEvent & {
  readonly packet: number;
  readonly node: string;
  readonly time: number;
  /** As the node left it. Not known of a packet that it has held or consumed. */
  readonly frame?: { readonly head: Uint8Array; readonly length: number };
};

/** The traced packets that a node has in hand, and whose fate there is still open. */
type Visit = Map<Mbuf, { readonly packet: number; taken?: boolean; readonly frame?: RawStep["frame"] }>;

const frameOf = (m: Mbuf): RawStep["frame"] => ({
  head: u8.slice(mbuf.data(m), mbuf.data(m) + Math.min(HEAD_BYTES, mbuf.dataLength(m))),
  length: mbuf.length(m),
});

export class TraceProbe {
  private readonly tag = new PacketTag("trace", 4);
  private readonly address: number;
  private readonly nodes: readonly NodePlan[];
  private readonly clock: Clock;
  private readonly report: (step: RawStep) => void;
  private readonly visits: Visit[];
  private readonly reasons = new Map<number, [node: number, reason: string]>();

  constructor(address: number, nodes: readonly NodePlan[], clock: Clock, report: (step: RawStep) => void) {
    this.address = address;
    this.nodes = nodes;
    this.clock = clock;
    this.report = report;
    this.visits = nodes.map(() => new Map());
    for (const [node, { slots }] of nodes.entries())
      for (const [reason, slot] of Object.entries(slots.drops)) this.reasons.set(slot, [node, reason]);
  }

  /** A packet is first seen as it leaves a receive node, or the stage that has made it. */
  left(node: number, output: number, burst: Burst): void {
    const plan = this.nodes[node];
    for (let index = 0; index < burst.count; index++) {
      const m = burst.at(index);
      if (!this.tag.has(m) && !this.start(m)) continue;
      this.visits[node].delete(m);
      const name = plan.kind === "stage" ? plan.outputs[output] : "out";
      this.note(node, this.numberOf(m), { kind: "left", output: name }, frameOf(m));
    }
  }

  entered(node: number, burst: Burst): void {
    for (let index = 0; index < burst.count; index++) {
      const m = burst.at(index);
      if (this.tag.has(m)) this.visits[node].set(m, { packet: this.numberOf(m) });
    }
  }

  processed(node: number, burst: StageBurst): void {
    if (this.visits[node].size === 0) return;
    for (let index = 0; index < burst.count; index++) {
      const visitor = this.visits[node].get(burst.at(index));
      if (visitor) visitor.taken = burst.verdicts[index] === TAKEN;
    }
  }

  /** A port may free a packet, or receive it again, so all that is to be known of it is taken now. */
  sending(node: number, burst: Burst): void {
    for (let index = 0; index < burst.count; index++) {
      const m = burst.at(index);
      if (!this.tag.has(m)) continue;
      this.visits[node].set(m, { packet: this.numberOf(m), frame: frameOf(m) });
      this.tag.clear(m);
    }
  }

  finished(node: number): void {
    const visit = this.visits[node];
    if (visit.size === 0) return;
    for (const { packet, taken, frame } of visit.values())
      this.note(node, packet, { kind: frame ? "sent" : taken ? "held" : "consumed" }, frame);
    visit.clear();
  }

  readonly dropped = (m: Mbuf, slot: number): void => {
    const [node, reason] = this.reasons.get(slot) ?? [];
    if (node === undefined) return;
    const packet = this.tag.has(m) ? this.numberOf(m) : this.visits[node].get(m)?.packet;
    if (packet === undefined) return;
    this.visits[node].delete(m);
    this.note(node, packet, { kind: "dropped", reason: reason as string }, frameOf(m));
  };

  private numberOf(m: Mbuf): number {
    return i32[this.tag.addressIn(m) >> 2];
  }

  private start(m: Mbuf): boolean {
    const started = this.address + TraceField.Started;
    // One mbuf that is sent many times over has no one path.
    if (mbuf.refCount(m) !== 1) return false;
    for (let seen = i32[started >> 2]; seen < i32[(this.address + TraceField.Wanted) >> 2]; ) {
      if (ordering.claim(started, seen, seen + 1)) {
        this.tag.set(m);
        i32[this.tag.addressIn(m) >> 2] = seen + 1;
        return true;
      }
      seen = ordering.acquire(started);
    }
    return false;
  }

  private note(node: number, packet: number, event: TraceEvent, frame: RawStep["frame"]): void {
    this.report({ ...event, packet, node: this.nodes[node].name, time: this.clock.now(), frame });
  }
}
