import { BurstlineError } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import type { Taps } from "@burstline/graph";
import { CaptureStream } from "@burstline/stages/internal";
import { refuseLoneMembers } from "./captures.ts";

/** Each slows the lcores, and has a buffer. */
const MAX_LIVE_CAPTURES = 8;

export interface CaptureSource {
  readonly port: Port;
  /** One of tcpdump's expressions. */
  readonly filter?: string | undefined;
  /** How much of each frame to keep. The default, 262,144 bytes, is also the most. */
  readonly snapLength?: number | undefined;
}

/** Copies of what some ports receive and send, for a program to read. What finds the buffer full is missed. */
export interface LiveCapture {
  /** Fires when no more is copied: after `stop`, or when the runtime closes. What has been copied can still be read. */
  readonly stopped: AbortSignal;
  /**
   * About `limit` bytes, or fewer, of pcapng's Enhanced Packet Blocks: little-endian, in microseconds, and with a
   * source's index as the interface. `missed` has the packets that each source lost before the first of them.
   */
  read(limit: number): { blocks: Uint8Array; missed: number[] };
  /** Gives up on what has not been read. Returns how many packets each source has lost since the last `read`. */
  discard(): number[];
  stop(): Promise<void>;
  /** Stops it, and frees its buffer. */
  close(): Promise<void>;
}

interface Entry {
  readonly ports: readonly Port[];
  readonly stream: CaptureStream;
  readonly end: AbortController;
}

interface Graphs {
  inTurn<T>(change: () => Promise<T>): Promise<T>;
  /** Makes them again, with the taps as they are now. */
  deploy(): Promise<void>;
}

/** The captures that are read as they go, and have no file. A port can have several. */
export class LiveCaptures {
  /** By the name of their nodes. */
  private readonly running = new Map<string, Entry>();
  private readonly graphs: Graphs;
  private made = 0;

  constructor(graphs: Graphs) {
    this.graphs = graphs;
  }

  tapsOf(port: Port, direction: "in" | "out"): Taps {
    const taps = [...this.running].filter(([, { ports }]) => ports.includes(port));
    return Object.fromEntries(
      taps.map(([name, { ports, stream }]) => [name, (to: string) => stream.node(ports.indexOf(port), direction, to)]),
    );
  }

  /** The caller has the turn. */
  async open(sources: readonly CaptureSource[], bufferSize: number | undefined): Promise<LiveCapture> {
    const ports = sources.map(({ port }) => port);
    if (ports.length === 0 || new Set(ports).size < ports.length)
      throw new BurstlineError("EINVAL", "a capture needs one port or more, and each only once");
    refuseLoneMembers(ports);
    if (this.running.size >= MAX_LIVE_CAPTURES)
      throw new BurstlineError("ENOSPC", `${MAX_LIVE_CAPTURES} captures are running already, which is the limit`);
    const [name, stream, end] = [
      `capture${++this.made}`,
      new CaptureStream(sources, bufferSize),
      new AbortController(),
    ];
    this.running.set(name, { ports, stream, end });
    // If the graphs cannot be made again, an lcore may still be writing to the buffer, which then has to stay.
    const free = (): void => void (end.signal.aborted && stream.destroy());
    await this.graphs.deploy().catch(async (error) => {
      await this.remove(name).then(free, () => {});
      throw error;
    });
    const stop = (): Promise<void> => this.graphs.inTurn(() => this.remove(name));
    return {
      stopped: end.signal,
      read: (limit) => stream.read(limit),
      discard: () => stream.discard(),
      stop,
      close: () => stop().then(free),
    };
  }

  /** For when no graph will run again. */
  stopAll(): void {
    for (const { end } of this.running.values()) end.abort();
    this.running.clear();
  }

  private async remove(name: string): Promise<void> {
    const entry = this.running.get(name);
    if (!entry) return;
    this.running.delete(name);
    await this.graphs.deploy();
    entry.end.abort();
  }
}
