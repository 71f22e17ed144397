import { rmSync } from "node:fs";
import { extname } from "node:path";
import { type Counts, type Format, Packet } from "./formats.ts";
import type { Limits } from "./options.ts";
import { Sink, type SinkOptions } from "./sink.ts";

interface RecorderOptions extends SinkOptions {
  readonly path: string;
  readonly format: Format;
  readonly interfaces: number;
  /** Its duration is not kept here. */
  readonly stop: Limits;
  readonly ring: Limits | undefined;
  opening(path: string): void;
}

interface OpenFile {
  readonly sink: Sink;
  /** By the time of day, and by a clock that never jumps. */
  readonly startedAt: number;
  readonly since: number;
  readonly counts: Counts[];
  packets: number;
}

const noCounts = (length: number): Counts[] => Array.from({ length }, () => ({ received: 0, dropped: 0 }));
const left = (limit: number | undefined, used: number): number => (limit ? limit - used : Number.POSITIVE_INFINITY);

/** The local time, as 20240131235959. */
export function timeInName(): string {
  const now = new Date();
  return new Date(now.getTime() - now.getTimezoneOffset() * 60_000).toISOString().replace(/\D/g, "").slice(0, 14);
}

/** Writes a capture to its file, or to each file of a ring in turn, up to its limits. */
export class Recorder {
  /** For each interface. A packet counts as received once it has been written. */
  readonly counts: Counts[];
  packets = 0;
  private readonly options: RecorderOptions;
  private readonly kept: string[] = [];
  private files = 0;
  private file: OpenFile | undefined;

  constructor(options: RecorderOptions) {
    this.options = options;
    this.counts = noCounts(options.interfaces);
  }

  /** A limit has been reached, and it takes no more. */
  get isFull(): boolean {
    const { stop, ring } = this.options;
    if (left(stop.packets, this.packets) <= 0) return true;
    return this.fileIsFull && (!ring || left(stop.files, this.files) <= 0);
  }

  async openFile(): Promise<void> {
    const { ring, format, interfaces, opening } = this.options;
    const path = this.nextPath();
    opening(path);
    const sink = await Sink.open(path, this.options);
    this.file = { sink, startedAt: Date.now(), since: performance.now(), counts: noCounts(interfaces), packets: 0 };
    await sink.write(format.header);
    if (ring?.files && this.kept.push(path) > ring.files) rmSync(this.kept.shift() as string, { force: true });
  }

  /** `missed` were lost before `blocks`, which may be none: time alone can end a file. */
  async add(blocks: Buffer, missed: readonly number[]): Promise<void> {
    for (const [id, packets] of missed.entries()) this.count(id, "dropped", packets);
    let rest = blocks;
    while (!this.isFull) {
      if (this.fileIsFull) await this.closeFile().then(() => this.openFile());
      if (rest.length === 0) return;
      rest = rest.subarray(await this.writeSome(rest));
    }
  }

  /** With `whole` false, after a failure, it writes nothing more. */
  async closeFile(whole = true): Promise<void> {
    const { file } = this;
    this.file = undefined;
    try {
      if (whole) await file?.sink.write(this.options.format.trailer(file.counts, file.startedAt));
    } finally {
      file?.sink.close();
    }
  }

  private get fileIsFull(): boolean {
    const { file, options } = this;
    if (!file) return false;
    const { filesize, packets } = options.ring ?? options.stop;
    if (file.packets > 0 && Math.min(left(filesize, file.sink.size), left(packets, file.packets)) <= 0) return true;
    return left(options.ring?.duration, (performance.now() - file.since) / 1000) <= 0;
  }

  /** One packet at least, and then as many as the limits let. Returns the size of their blocks. */
  private async writeSome(blocks: Buffer): Promise<number> {
    const { format, stop, ring } = this.options;
    const file = this.file as OpenFile;
    const most = Math.min(left(stop.packets, this.packets), left(ring?.packets, file.packets));
    const each = this.counts.map(() => 0);
    let [end, packets, room] = [0, 0, left((ring ?? stop).filesize, file.sink.size)];
    do {
      each[blocks.readUInt32LE(end + Packet.INTERFACE)]++;
      room -= format.sizeOf(blocks, end);
      end += blocks.readUInt32LE(end + Packet.BLOCK_LENGTH);
    } while (++packets < most && room > 0 && end < blocks.length);
    await file.sink.write(format.packets(blocks.subarray(0, end)));
    for (const [id, count] of each.entries()) this.count(id, "received", count);
    file.packets += packets;
    this.packets += packets;
    return end;
  }

  private count(id: number, kind: keyof Counts, packets: number): void {
    this.counts[id][kind] += packets;
    if (this.file) this.file.counts[id][kind] += packets;
  }

  /** In a ring, as Wireshark names them: x.pcapng becomes x_00001_20240131235959.pcapng. */
  private nextPath(): string {
    const { path, ring } = this.options;
    const number = String(++this.files).padStart(5, "0");
    const suffix = extname(path);
    return ring ? `${path.slice(0, path.length - suffix.length)}_${number}_${timeInName()}${suffix}` : path;
  }
}
