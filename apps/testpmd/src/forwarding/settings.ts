import { type MacAddress, macFromBytes } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import { LatencyMeter, Tracer } from "@burstline/pipeline";
import type { AppOptions } from "../setup/app-options.ts";
import { Captures } from "./captures.ts";

/** What commands can change even while packets are being forwarded. */
export class ForwardSettings {
  readonly options: AppOptions;
  burst: number;
  /** Bit 0 prints received packets, and bit 1 sent ones. */
  verbose = 0;
  segments: readonly number[];
  flushRx: boolean;
  /** How a full queue is tried again, when the engine was set with `retry`. */
  retry = { times: 64, microseconds: 1 };
  readonly peers = new Map<number, MacAddress>();
  /** The VLAN ids that a port is to insert, the inner one first. */
  readonly tags = new WeakMap<Port, readonly number[]>();
  readonly tsoSegmentSizes = new WeakMap<Port, number>();
  readonly parsesTunnels = new WeakSet<Port>();
  readonly keepsMacs = new WeakSet<Port>();
  readonly groPorts = new WeakSet<Port>();
  groFlushCycles = 1;
  readonly gsoPorts = new WeakSet<Port>();
  gsoSize = 1514;
  readonly captures = new Captures();
  readonly tracer = new Tracer();
  readonly latency: LatencyMeter | undefined;

  constructor(options: AppOptions) {
    this.options = options;
    this.burst = options.burst;
    this.segments = options.txpkts;
    this.flushRx = !options["no-flush-rx"];
    this.latency = options.latencystats === undefined ? undefined : new LatencyMeter();
  }

  peerOf({ id }: Port): MacAddress {
    return this.peers.get(id) ?? macFromBytes([2, 0, 0, 0, id >> 8, id & 0xff]);
  }
}
