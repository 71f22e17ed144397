import { arena, arp, ethernet, type Mbuf, mbuf } from "@burstline/core";
import type { TxQueue } from "@burstline/ethdev";
import { Limit, Policy, Signal, Workspace } from "../layout.ts";
import { spreadKernels } from "../spread/kernels.ts";
import { bucketOf, hasSlot, lowestSlot } from "../spread/slots.ts";
import { type Chooser, followSlots, type Slots, type SpreadArgs, spreading } from "../spread/spreading.ts";
import { isGroupAddress } from "./address.ts";

const { u8, i32, f64 } = arena;

/** A pause of over 200 ms. No packet of the flow is still in a queue by then, so it can change its link and keep its order. */
const IDLE_TICKS = 3;

/** Within `Workspace.State`. */
enum State {
  /** For each slot, the bytes that it has been given. They count half as much at each tick. */
  Loads = 0,
  /** For each bucket of flows, the tick of its last packet, and its slot plus one. */
  LastUsed = 256,
  Slots = 1280,
  /** The tick that the loads are for. */
  Clock = 1536,
}

export interface TlbArgs extends SpreadArgs {
  /** By slot, in Mbit/s. */
  readonly speeds: Slots<number>;
  readonly primary: number;
  readonly signals: number;
}

/** The slot for an ARP message, given the one that it would go by. */
type ArpRule = (m: Mbuf, usual: number, usable: number) => number;

/** A flow that begins, or has paused, goes to the member with the least load for its speed. ARP and multicast go by the primary. */
export function byLoad({ workspace, speeds, primary, signals }: TlbArgs, forArp: ArpRule): Chooser {
  const { choose } = spreadKernels();
  const state = workspace + Workspace.State;
  const loads = (state + State.Loads) >> 3;
  const lastUsed = (state + State.LastUsed) >> 2;
  const clock = (state + State.Clock) >> 2;
  const hashes = (workspace + Workspace.Hashes) >> 2;
  const allKnown = speeds.every((speed) => speed !== 0);
  const costs = Float64Array.from(speeds, (speed = 1) => (allKnown ? 1 / speed : 1));

  function leastLoaded(usable: number): number {
    let best = lowestSlot(usable);
    for (let left = usable & (usable - 1); left !== 0; left &= left - 1) {
      const slot = lowestSlot(left);
      if (f64[loads + slot] * costs[slot] < f64[loads + best] * costs[best]) best = slot;
    }
    return best;
  }

  function slotOfFlow(bucket: number, usable: number, now: number): number {
    let slot = u8[state + State.Slots + bucket] - 1;
    if (slot < 0 || !hasSlot(usable, slot) || ((now - i32[lastUsed + bucket]) | 0) >= IDLE_TICKS) {
      slot = leastLoaded(usable);
      u8[state + State.Slots + bucket] = slot + 1;
    }
    i32[lastUsed + bucket] = now;
    return slot;
  }

  function fade(now: number): void {
    const ticks = (now - i32[clock]) | 0;
    for (let slot = 0; slot < Limit.Members; slot++) f64[loads + slot] = Math.floor(f64[loads + slot] * 0.5 ** ticks);
    i32[clock] = now;
  }

  return (burst, usable) => {
    const now = i32[(signals + Signal.Clock) >> 2];
    if (now !== i32[clock]) fade(now);
    const first = hasSlot(usable, primary) ? primary : lowestSlot(usable);
    choose(Policy.L34, burst.table, burst.count, 1, workspace);
    let chosen = 0;
    for (let index = 0; index < burst.count; index++) {
      const m = burst.at(index);
      const header = ethernet.of(m);
      let slot = first;
      if (arp.of(m) !== 0) slot = forArp(m, first, usable);
      else if (header !== 0 && !isGroupAddress(header)) slot = slotOfFlow(bucketOf(i32[hashes + index]), usable, now);
      f64[loads + slot] += mbuf.length(m);
      u8[workspace + Workspace.Choices + index] = slot;
      chosen |= 1 << slot;
    }
    return chosen;
  };
}

export async function tlbTx(args: TlbArgs): Promise<TxQueue> {
  const byPrimary: ArpRule = (_, usual) => usual;
  return spreading(await followSlots(args.queues), args.workspace, byLoad(args, byPrimary));
}
