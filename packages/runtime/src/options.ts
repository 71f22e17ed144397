import type { MempoolOptions } from "@burstline/core";
import type { LatencyMeter } from "@burstline/graph";
import type { RuntimeDriver } from "./eal/buses.ts";
import type { EalSource } from "./eal/eal.ts";
import type { ForwardSettings } from "./forwarding/settings.ts";
import type { Topology } from "./forwarding/streams.ts";
import type { PortDefaults } from "./ports/port-manager.ts";

export interface RuntimeOptions {
  /** DPDK's EAL options, such as `-l 0-1 --vdev=net_null0`. The default is `--no-pci`. */
  readonly eal?: EalSource;
  /** `drivers` from @burstline/drivers has all of ours. Those that `-d` names are added. */
  readonly drivers: readonly RuntimeDriver[];
  /** Keeps each lcore on its CPUs, the main thread too. The default is to do so if `eal` lists lcores. */
  readonly pin?: boolean;
  /** Lcores never sleep. */
  readonly busyPoll?: boolean;
  /** The default is 131,072 mbufs of 2,176 bytes. One takes memory only once it has been used. */
  readonly pool?: Partial<MempoolOptions>;
  /** The buffer sizes of more pools, each with as many mbufs, for buffer split and `multiRxPool`. */
  readonly otherPoolSizes?: readonly number[];
  readonly portDefaults?: PortDefaults;
  /** The default is "paired": the first port with the second, and an odd one with itself. */
  readonly topology?: Topology;
  readonly forwarding?: Partial<ForwardSettings>;
  readonly latency?: LatencyMeter;
  /** Keeps each port's mean, moving average and peak bit rates. */
  readonly bitRates?: boolean;
  /** Reloads a pipeline whenever a file that it is made from is saved. */
  readonly watch?: boolean;
  /** Says that the program has begun to end, before it calls `close`. */
  readonly signal?: AbortSignal;
}
