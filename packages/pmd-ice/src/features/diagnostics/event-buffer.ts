const MAX_BYTES = 1 << 20;
/** Counted for each event beside its data, so that tiny ones are bounded too. */
const OVERHEAD = 32;

/** The newest of the firmware's log events. */
export class EventBuffer {
  events: { readonly time: number; readonly data: Uint8Array }[] = [];
  dropped = 0;
  private bytes = 0;

  /** All that it has had since it was cleared. */
  get total(): number {
    return this.events.length + this.dropped;
  }

  add(data: Uint8Array): void {
    // A small Buffer would keep its whole pool alive.
    this.events.push({ time: Date.now(), data: new Uint8Array(data) });
    this.bytes += OVERHEAD + data.length;
    for (; this.bytes > MAX_BYTES; this.dropped++) this.bytes -= OVERHEAD + (this.events.shift()?.data.length ?? 0);
  }

  clear(): void {
    this.events = [];
    this.dropped = 0;
    this.bytes = 0;
  }
}
