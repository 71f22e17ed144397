// The main thread's side of the IOTLB: it asks the front end for what lcores miss, and enters the answers.
import { setTimeout as sleep } from "node:timers/promises";
import { arena, ordering } from "@burstline/core";
import { Deadline } from "@burstline/core/kit";
import type { GuestMemory } from "../guest-memory/guest-memory.ts";
import { type Access, IOTLB_PAGE, Iotlb } from "../guest-memory/iotlb.ts";
import { WindowTable } from "../guest-memory/layout.ts";
import { MAX_ADDRESS } from "../guest-memory/memory-map.ts";
import { GRANULE, TABLE_BYTES, Windows } from "../guest-memory/windows.ts";
import { DeviceState, Tally } from "../ring/device/layout.ts";
import type { Channel } from "../vhost-user/channel.ts";
import { BACKEND_IOTLB_MSG, IotlbType, iotlbMessage, refuse } from "../vhost-user/messages.ts";
import { MAX_MISSES, RingState, tryLock } from "./ring-state.ts";
import type { Vring } from "./vring.ts";

const { i32, f64 } = arena;

/** Well within what the socket holds. */
const MAX_QUESTIONS = 64;
/** There is no answer for an address that the guest has not mapped. */
const ASK_AGAIN_MS = 1000;
const LOCK_PATIENCE_MS = 20_000;

export class Iommu {
  readonly address: number = Iotlb.allocate();
  /** For the kernels, by I/O address. Only huge pages are worth an entry, and a guest that uses them maps them for good. */
  readonly windows: Windows = new Windows(arena.allocate(TABLE_BYTES, { purpose: "an IOTLB" }));
  /** From SET_BACKEND_REQ_FD. */
  channel: Channel | undefined;
  private readonly table = new Iotlb(this.address);
  private readonly rings: () => Vring[];
  private readonly unanswered: () => void;
  /** Each is a page's address plus an `Access`. */
  private readonly questions = new Set<number>();
  private hasWindows = false;
  private timer: NodeJS.Timeout | undefined;

  /** `rings` gives those that run. */
  constructor(rings: () => Vring[], unanswered: () => void) {
    this.rings = rings;
    this.unanswered = unanswered;
  }

  locate(address: bigint, size: number, access: Access): number | undefined {
    if (address > MAX_ADDRESS) refuse("a part of it lies above 2^52");
    const found = this.table.translate(Number(address), size, access);
    if (found === "scattered") refuse("a part of it is not in one piece behind the IOMMU: give it fewer entries");
    if (found !== "unknown") return found;
    this.ask(this.table.sought - (this.table.sought % IOTLB_PAGE) + access);
    return undefined;
  }

  async update(memory: GuestMemory, address: bigint, size: bigint, userAddress: bigint, access: number): Promise<void> {
    if (address + size > MAX_ADDRESS) refuse("it maps an address above 2^52");
    await this.change(() => {
      for (const { skipped, start, length } of memory.fromUser(userAddress, size))
        this.table.add(Number(address + skipped), length, start, access);
      if (size >= GRANULE || this.hasWindows) this.fillWindows(memory);
    });
    for (const question of this.questions)
      if (question >= address && question < address + size) this.questions.delete(question);
    this.passOnMisses();
    for (const ring of this.rings()) ring.wake();
  }

  /**
   * When this resolves, no lcore uses a buffer in the range. A ring stays where it is until it stops, since Linux
   * invalidates everything many times a second.
   */
  async invalidate(memory: GuestMemory, address: bigint, size: bigint): Promise<void> {
    await this.change(() => {
      // Misses that still wait may be of buffers that have been used since.
      for (const { state } of this.rings())
        i32[(state + RingState.MissesTaken) >> 2] = i32[(state + RingState.MissesMade) >> 2];
      this.table.remove(Number(address), Number(size));
      if (this.hasWindows) this.fillWindows(memory);
    });
    for (const ring of this.rings()) ring.wake();
  }

  /** More of the memory lies in the arena now. */
  windowsOpened(memory: GuestMemory): Promise<void> {
    return this.change(() => this.fillWindows(memory));
  }

  /** No ring may be running. */
  forget(): void {
    this.table.clear();
    this.windows.clear();
    this.questions.clear();
  }

  passOnMisses(): void {
    for (const { state } of this.rings()) {
      const made = ordering.acquire(state + RingState.MissesMade);
      let taken = i32[(state + RingState.MissesTaken) >> 2];
      for (; taken !== made && this.questions.size < MAX_QUESTIONS; taken = (taken + 1) | 0) {
        const miss = f64[((state + RingState.Misses) >> 3) + (taken & (MAX_MISSES - 1))];
        const access = miss % IOTLB_PAGE;
        if (this.table.translate(miss - access, IOTLB_PAGE, access) === "unknown" && this.ask(miss))
          f64[((state + DeviceState.Tallies) >> 3) + Tally.IotlbMisses]++;
      }
      ordering.publish(state + RingState.MissesTaken, taken);
    }
  }

  close(): void {
    clearTimeout(this.timer);
    this.channel?.close();
    arena.free(this.address);
    arena.free(this.windows.table);
  }

  private fillWindows(memory: GuestMemory): void {
    this.windows.clear();
    this.hasWindows = false;
    let granules = WindowTable.Entries;
    for (const [start, end, target] of this.table.large(GRANULE)) {
      for (let at = start; at + GRANULE <= end && granules-- > 0; at += GRANULE) {
        const address = memory.windows.find(target + at - start, GRANULE);
        if (address !== 0) this.windows.announce(at, at, GRANULE, address);
        this.hasWindows ||= address !== 0;
      }
    }
  }

  /** False if it has been asked already. */
  private ask(question: number): boolean {
    if (this.questions.has(question)) return false;
    this.questions.add(question);
    const access = question % IOTLB_PAGE;
    const miss = { address: BigInt(question - access), size: 0n, userAddress: 0n, padding: 0 };
    const payload = iotlbMessage.encode({ ...miss, accessAndType: access | (IotlbType.MISS << 8) });
    this.channel?.offer({ request: BACKEND_IOTLB_MSG, payload });
    // While questions keep coming, so do answers, and asking twice could mean asking for what has gone.
    this.timer = this.timer?.refresh() ?? setTimeout(() => this.askAgain(), ASK_AGAIN_MS);
    return true;
  }

  private askAgain(): void {
    this.timer = undefined;
    this.questions.clear();
    for (const ring of this.rings()) {
      ordering.signal(ring.state + RingState.Round);
      ring.wake();
    }
    this.passOnMisses();
    this.unanswered();
  }

  private async change(edit: () => void): Promise<void> {
    const states = this.rings().map(({ state }) => state);
    for (const deadline = new Deadline(LOCK_PATIENCE_MS); ; await sleep(1)) {
      const held = states.filter(tryLock);
      if (held.length === states.length) edit();
      for (const state of held) {
        ordering.publish(state + RingState.Lock, 0);
        ordering.signal(state + RingState.Round);
      }
      if (held.length === states.length) return;
      if (deadline.passed()) refuse("an lcore does not let go of the IOTLB");
    }
  }
}
