import { arena } from "@burstline/core";
import type { StageNode } from "@burstline/graph";
import { compileFilter, systemClock } from "@burstline/linux/internal";
import { captureStage } from "./capture.ts";
import { Direction, finishPacketBlocks } from "./pcapng.ts";
import { capacityFor, checkSnapLength, DEFAULT_BUFFER_SIZE, MIN_BUFFER_SIZE, measureEpoch } from "./settings.ts";
import { Spool } from "./spool.ts";

/** A spool counts its misses in 32 bits, so they are collected even while nobody reads. */
const COLLECT_MS = 1000;

interface SourceOptions {
  readonly filter?: string | undefined;
  readonly snapLength?: number | undefined;
}

/** Packets that found no room. They came after all that the spool held at `time`. */
interface Gap {
  readonly time: number;
  packets: number;
}

interface Source {
  readonly spool: Spool;
  readonly snapLength: number;
  readonly program: Int32Array | undefined;
  readonly gaps: Gap[];
}

/** Copies of packets from several sources, which the main thread reads in order of time. */
export class CaptureStream {
  private readonly sources: Source[] = [];
  private readonly epoch = measureEpoch();
  private readonly timer = setInterval(() => this.collectGaps(), COLLECT_MS).unref();
  private hasRead = false;

  /** The sources share `bufferSize`. */
  constructor(sources: readonly SourceOptions[], bufferSize = DEFAULT_BUFFER_SIZE) {
    try {
      const capacity = capacityFor(Math.max(MIN_BUFFER_SIZE, Math.floor(bufferSize / sources.length)));
      for (const { filter, snapLength } of sources) {
        const program = filter === undefined ? undefined : compileFilter(filter);
        this.sources.push({
          program,
          snapLength: checkSnapLength(snapLength),
          gaps: [],
          spool: Spool.create(capacity),
        });
      }
    } catch (error) {
      this.destroy();
      throw error;
    }
  }

  /** A node that feeds one of the sources. */
  node(source: number, direction: "in" | "out", to: string): StageNode {
    const { spool, snapLength, program } = this.sources[source];
    const args = { spool: spool.address, snapLength, program, direction: Direction[direction] };
    return { stage: captureStage, args, to };
  }

  /**
   * About `limit` bytes of pcapng's packet blocks, or fewer, in which a source's index is its interface. `missed` has
   * the packets that each source lost before the first of them, so a reader that stops early counts no later loss.
   */
  read(limit: number): { blocks: Buffer; missed: number[] } {
    this.collectGaps();
    const missed = this.sources.map((source) => this.passGaps(source));
    const runs: Uint8Array[] = [];
    for (let size = 0, next = this.oldest(); next && size < limit && !this.isAtGap(next); next = this.oldest()) {
      const id = this.sources.indexOf(next);
      next.spool.take(({ start, end, time }) => {
        finishPacketBlocks(start, end, id, Math.floor(this.epoch + time));
        runs.push(arena.u8.slice(start, end));
        size += end - start;
      });
      this.hasRead = true;
    }
    return { blocks: Buffer.concat(runs), missed };
  }

  /** Gives up on what has not been read. Returns how many packets each source has lost since the last `read`. */
  discard(): number[] {
    this.collectGaps();
    return this.sources.map((source) => {
      let packets = 0;
      while (source.spool.take(({ start, end }) => (packets += finishPacketBlocks(start, end, 0, 0))));
      return packets + this.passGaps(source);
    });
  }

  /** No lcore may be feeding it any more. */
  destroy(): void {
    clearInterval(this.timer);
    for (const { spool } of this.sources.splice(0)) spool.destroy();
  }

  private collectGaps(): void {
    for (const { spool, gaps } of this.sources) {
      const packets = spool.takeMissed();
      if (packets === 0) continue;
      if (this.hasRead || gaps.length === 0) gaps.push({ time: systemClock.now(), packets });
      else gaps[gaps.length - 1].packets += packets;
    }
    this.hasRead = false;
  }

  private isAtGap({ spool, gaps }: Source): boolean {
    return gaps.length > 0 && gaps[0].time <= spool.nextTime;
  }

  private passGaps(source: Source): number {
    let packets = 0;
    while (this.isAtGap(source)) packets += (source.gaps.shift() as Gap).packets;
    return packets;
  }

  /** The source that has the oldest packet, if any has one. */
  private oldest(): Source | undefined {
    const first = this.sources.reduce((one, other) => (other.spool.nextTime < one.spool.nextTime ? other : one));
    return Number.isFinite(first.spool.nextTime) ? first : undefined;
  }
}
