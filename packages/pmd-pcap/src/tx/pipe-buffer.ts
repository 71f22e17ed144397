// A record buffer for a pipe. An lcore writes what the pipe takes at once, and the main thread sees to the rest, since
// the lcore may be asleep or gone when the reader comes back. So they take turns.
import { arena, type Mbuf, ordering } from "@burstline/core";
import { pipes } from "@burstline/core/kit";
import type { QueueCounters } from "@burstline/ethdev";
import { FileHeader } from "../format/pcap.ts";
import { Field, RecordBuffer } from "./record-buffer.ts";

const { u8 } = arena;

const NAP_MS = 0.05;

export class PipeBuffer extends RecordBuffer {
  /** Traffic that cannot be held back has at least half of this to wait in. */
  static override readonly CAPACITY: number = 8 << 20;

  /** The pipe refused the last write, or has no reader yet. */
  get stalled(): boolean {
    return this.word(Field.Stalled) !== 0;
  }

  tryLock(): boolean {
    return ordering.claim(this.address + Field.Lock, 0, 1);
  }

  /** For an lcore. The main thread's turn is a few writes, none of which waits. */
  lock(): void {
    while (!this.tryLock()) ordering.sleepOn(this.address + Field.Lock, 1, NAP_MS);
  }

  unlock(): void {
    ordering.publish(this.address + Field.Lock, 0);
  }

  override add(m: Mbuf, seconds: number, nanoseconds: number): boolean {
    return super.add(m, seconds, nanoseconds) || (this.moveToFront() && super.add(m, seconds, nanoseconds));
  }

  override fail(errno: number, counters: QueueCounters | undefined): void {
    super.fail(errno, counters);
    // The next reader needs a header of its own.
    this.fileLength = 0;
    this.set(Field.Stalled, 0);
  }

  protected override writeAll(): boolean {
    while (this.waiting > 0 && this.fd >= 0 && this.writeSome());
    this.set(Field.Stalled, Number(this.waiting > 0));
    return this.waiting === 0;
  }

  private writeSome(): boolean {
    const bytes = this.address + Field.Bytes;
    const written = this.word(Field.Written);
    const first = this.word(Field.FirstRecord);
    const end = written < first ? FileHeader.Size : pipes.endOfWrite(first, this.word(Field.Filled), this.sizeAt);
    const taken = pipes.write(this.fd, u8, bytes + written, bytes + end);
    this.set(Field.Written, written + taken);
    if (written + taken === end) this.set(Field.FirstRecord, end);
    return taken > 0;
  }

  /** Only once half is free, so that no byte is moved twice. */
  private moveToFront(): boolean {
    const bytes = this.address + Field.Bytes;
    const done = this.word(Field.FirstRecord);
    if (done < PipeBuffer.CAPACITY / 2) return false;
    u8.copyWithin(bytes, bytes + done, bytes + this.word(Field.Filled));
    for (const field of [Field.Filled, Field.Written, Field.FirstRecord]) this.set(field, this.word(field) - done);
    this.fileLength += done;
    return true;
  }
}
