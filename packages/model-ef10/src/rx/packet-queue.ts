import { arena, copyBytes } from "@burstline/core";
import { Entry, INIT_RXQ } from "@burstline/ef10-registers";
import type { Adapter } from "../adapter.ts";
import { bitOf } from "../bits.ts";
import type { Headers } from "../headers.ts";
import { Counter } from "../mac/counters.ts";
import type { Message } from "../mcdi/message.ts";
import { classesOf, verdictsOf } from "./classes.ts";
import { type IncomingFrame, RxQueue, TRUNCATED } from "./rx-queue.ts";

const { view } = arena;

const Prefix = { HASH: 0, OUTER_TAG: 4, INNER_TAG: 6, LENGTH: 8, TIME: 10, SIZE: 14 } as const;
const CONTINUED = bitOf(Entry.RX_CONT);

/** The ordinary queue: a packet has one descriptor, or is scattered over several. */
export class PacketQueue extends RxQueue {
  private readonly prefix: number;
  private readonly scatters: boolean;

  constructor(device: Adapter, request: Message) {
    super(device, request);
    this.prefix = request.get(INIT_RXQ.request.FLAG_PREFIX) ? Prefix.SIZE : 0;
    this.scatters = request.get(INIT_RXQ.request.FLAG_DISABLE_SCATTER) === 0;
    if (this.prefix === 0) this.merges = false;
  }

  deliver({ headers, hash }: IncomingFrame): boolean {
    const { prefix } = this;
    const buffer = this.takeBuffer();
    if (buffer === 0) return false;
    const size = Math.min(headers.length, this.bufferSize - prefix);
    const low = verdictsOf(headers);
    const high = classesOf(headers, this.wantsOuterClasses);
    if (prefix !== 0) this.writePrefix(buffer, headers, hash);
    copyBytes(buffer + prefix, headers.outer.start, size);
    if (size === headers.length) {
      this.complete(low, high, prefix + size, 0);
      return true;
    }
    if (this.scatters) {
      // All of a packet's events appear at once: DPDK's efx datapath breaks the packet if it sees only some.
      const first = this.reserve();
      const whole = this.scatter(headers.outer.start + size, headers.end, low, high);
      this.fill(first, low | CONTINUED | (prefix + size), high);
      return whole;
    }
    this.completeAlone(low | CONTINUED | TRUNCATED | (prefix + size), high, 1);
    this.device.counters[Counter.MAC_RXDP_SCATTER_DISABLED_TRUNC]++;
    return true;
  }

  /** Where it lies in the arena, or zero. */
  private takeBuffer(): number {
    if (!this.take()) return 0;
    const buffer =
      this.bufferSize > this.prefix ? this.dma.resolve(this.bufferLow, this.bufferHigh, this.bufferSize) : 0;
    if (buffer === 0) this.halt("a buffer is too small, or the host has not mapped it");
    return buffer;
  }

  private writePrefix(buffer: number, { outer, length }: Headers, hash: number): void {
    view.setInt32(buffer + Prefix.HASH, hash, true);
    view.setUint16(buffer + Prefix.OUTER_TAG, outer.tag(0));
    view.setUint16(buffer + Prefix.INNER_TAG, outer.tag(1));
    // A packet that cuts through is on its way before its length is known.
    view.setUint16(buffer + Prefix.LENGTH, this.merges ? length : 0, true);
    view.setInt32(buffer + Prefix.TIME, 0);
  }

  /** If the buffers run out, an event with no descriptor and no bytes takes the packet back. */
  private scatter(rest: number, end: number, low: number, high: number): boolean {
    for (let from = rest; from < end; from += this.bufferSize) {
      const buffer = this.takeBuffer();
      if (buffer === 0) {
        if (this.running) this.completeAlone(low, high, 0);
        return false;
      }
      const size = Math.min(end - from, this.bufferSize);
      copyBytes(buffer, from, size);
      this.completeAlone(low | (from + size < end ? CONTINUED : 0) | size, high, 1);
    }
    return true;
  }
}
