import { Flows } from "./flow/flows.ts";
import { Locks } from "./function/locks.ts";
import { Resources } from "./function/resources.ts";
import { QUEUES } from "./limits.ts";
import type { RxQueue } from "./queues/rx-queue.ts";
import type { PfTxQueue, TxQueue } from "./queues/tx-queue.ts";
import { Scheduler } from "./scheduler/scheduler.ts";
import { Switch } from "./switch/switch.ts";

/** What a reset of the physical function clears. */
export class FunctionState {
  readonly locks = new Locks();
  readonly resources: Resources;
  readonly switch = new Switch();
  readonly flows = new Flows();
  readonly scheduler: Scheduler<TxQueue>;
  /** By queue number. */
  readonly rxQueues: (RxQueue | undefined)[] = new Array(QUEUES).fill(undefined);
  /** Receive queues that the driver has asked for, with a context that the card cannot use. */
  readonly refusedRxQueues = new Set<number>();
  txQueues: PfTxQueue[] = [];
  /** Whether the driver has asked for these events. */
  logEvents = false;
  mibEvents = false;
  /** The index of the switch rule that LLDP_FILTER_CTRL has made. */
  lldpRule: number | undefined;
  /** The table that a debug dump is reading. */
  dump: { readonly cluster: number; readonly table: number; readonly bytes: Buffer } | undefined;
  rssTable: Uint8Array = new Uint8Array(512);
  /** Buffers of a package whose last one has yet to come. */
  download: Buffer[] = [];
  refusedDownloads = 0;
  /** How many of the flow director's filters the function has asked to have. */
  filterQuota = 0;
  readonly linkEvents = { enabled: false, mask: 0 };
  /** Those whose health events the driver wants. */
  healthSources = 0;

  constructor(fanOuts: readonly number[], resources = new Resources()) {
    this.resources = resources;
    this.scheduler = new Scheduler(fanOuts);
  }
}
