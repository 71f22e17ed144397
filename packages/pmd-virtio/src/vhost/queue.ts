import { isMainThread } from "node:worker_threads";
import { arena, type Mbuf, mbuf, ordering } from "@burstline/core";
import { QueueCounters, type QueueSetup } from "@burstline/ethdev";
import { PeerMemory, SharedEvent } from "@burstline/linux/kit";
import { type CursorListener, GuestCursor } from "../guest-memory/cursor.ts";
import { type Access, IOTLB_PAGE } from "../guest-memory/iotlb.ts";
import { type DeviceKernels, deviceKernels } from "../ring/device/kernels.ts";
import { DeviceState, Tally } from "../ring/device/layout.ts";
import { PackedRing } from "../ring/device/packed.ts";
import { type DeviceRing, Outcome } from "../ring/device/ring.ts";
import { SplitRing } from "../ring/device/split.ts";
import { tally } from "../ring/tallies.ts";
import { type LiveRing, MAX_MISSES, RingState, tryLock } from "./ring-state.ts";

const { i32, f64 } = arena;

/** At a miss, so many more buffers' addresses are asked for. Linux maps each one by itself. */
const LOOK_AHEAD = 16;

/** What both directions do around their frames. */
export abstract class VhostQueue implements CursorListener {
  protected readonly state: number;
  protected readonly ring: DeviceRing;
  protected readonly kernels: DeviceKernels | undefined;
  protected readonly counters: QueueCounters;
  protected readonly header: number;
  protected readonly headerSize: number;
  /** The entries that this burst has used. */
  protected used = 0;
  private readonly generation: number;
  private readonly cursor: GuestCursor;
  protected readonly hasIotlb: boolean;
  private readonly call: SharedEvent | undefined;
  private readonly attention: SharedEvent;
  private usedByKernels = 0;
  private hasMissed = false;
  /** The `Round` in which the next frame was found to need the front end's answer, or -1. */
  protected missedIn = -1;

  constructor(queue: QueueSetup, live: LiveRing, access: Access) {
    this.state = live.state;
    this.generation = live.generation;
    this.cursor = new GuestCursor(live.memory, live.iotlb, this);
    this.ring = new (live.packed ? PackedRing : SplitRing)(live, live.state, this.cursor, access);
    this.kernels = live.suitsKernels ? deviceKernels() : undefined;
    this.counters = new QueueCounters(queue.counters);
    this.header = live.state + RingState.Header;
    this.headerSize = i32[(live.state + DeviceState.HeaderSize) >> 2];
    this.hasIotlb = live.iotlb !== undefined;
    this.call = live.call === undefined ? undefined : new SharedEvent(live.call);
    this.attention = new SharedEvent(live.attention);
    if (!this.isCurrent()) return;
    if (isMainThread) PeerMemory.guardMainThread();
    this.ring.askForNotifications(false);
    // What a back end before this one used last may not have been announced.
    if (this.ring.wantsNotification(this.ring.entries)) this.call?.raise();
  }

  wished(): void {
    this.attention.raise();
  }

  translated(): void {
    this.add(Tally.IotlbHits, 1);
  }

  /** Nothing of the guest's may be touched unless this is true. */
  protected isCurrent(): boolean {
    const { state } = this;
    return i32[(state + RingState.Generation) >> 2] === this.generation && i32[(state + RingState.Fault) >> 2] === 0;
  }

  protected beginBurst(): boolean {
    this.used = this.usedByKernels = 0;
    return !this.hasIotlb || (!this.awaitsAnswer() && tryLock(this.state));
  }

  protected awaitsAnswer(): boolean {
    return this.missedIn === i32[(this.state + RingState.Round) >> 2];
  }

  protected sleepForAnswer(milliseconds: number): void {
    ordering.sleepOn(this.state + RingState.Round, this.missedIn, milliseconds);
  }

  protected endBurst(): void {
    if (this.used > this.usedByKernels) this.ring.publish();
    if (this.used > 0 && this.call !== undefined && this.ring.wantsNotification(this.used)) {
      this.call.raise();
      this.add(Tally.Notifications, 1);
    }
    if (!this.hasIotlb) return;
    this.add(Tally.IotlbHits, this.usedByKernels);
    ordering.publish(this.state + RingState.Lock, 0);
    if (this.hasMissed) this.attention.raise();
    this.hasMissed = false;
  }

  /** For any outcome but `Done`. The frame stays where it is. */
  protected giveUp(outcome: Outcome): false {
    if (outcome === Outcome.Missed) this.askForAddresses();
    else if (outcome !== Outcome.Empty) {
      this.counters.addErrors(1);
      ordering.publish(this.state + RingState.Fault, outcome);
      this.attention.raise();
    }
    return false;
  }

  protected countRun(frames: number, bytes: number): void {
    this.counters.add(frames, bytes);
    this.used += frames;
    this.usedByKernels += frames;
  }

  protected finish(written: number): void {
    this.used += this.ring.slots;
    this.ring.finish(written);
  }

  /** As the kernels do. */
  protected tally(m: Mbuf): void {
    tally(this.state + DeviceState.Tallies, mbuf.data(m), mbuf.length(m));
    this.counters.add(1, mbuf.length(m));
  }

  private add(tally: number, amount: number): void {
    f64[((this.state + DeviceState.Tallies) >> 3) + tally] += amount;
  }

  private askForAddresses(): void {
    const { ring } = this;
    this.missedIn = i32[(this.state + RingState.Round) >> 2];
    this.hasMissed = true;
    this.noteMiss();
    const buffers = ring.buffers + LOOK_AHEAD;
    let outcome = Outcome.Done;
    for (ring.begin(); ring.buffers < buffers && outcome === Outcome.Done; ) outcome = ring.gather();
    if (outcome === Outcome.Missed) this.noteMiss();
    while (ring.seekUntranslated() && this.noteMiss());
  }

  /** False if there is no room. It is then met again. */
  private noteMiss(): boolean {
    const { state, cursor } = this;
    const made = i32[(state + RingState.MissesMade) >> 2];
    if (((made - ordering.acquire(state + RingState.MissesTaken)) | 0) === MAX_MISSES) return false;
    const page = cursor.address - (cursor.address % IOTLB_PAGE);
    f64[((state + RingState.Misses) >> 3) + (made & (MAX_MISSES - 1))] = page + cursor.wanted;
    ordering.publish(state + RingState.MissesMade, (made + 1) | 0);
    return true;
  }
}
