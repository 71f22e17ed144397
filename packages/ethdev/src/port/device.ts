import type { MacAddress } from "@burstline/config";
import type { Recipe } from "@burstline/core";
import type { Capabilities } from "../config/capabilities.ts";
import type { Direction, PortSetup, QueueSetup } from "../config/configuration.ts";
import type { PortSettings } from "../config/settings.ts";
import type { FlowEngine } from "../flow/engine.ts";
import type { PendingSupport, QueueUse } from "../pending/limits.ts";
import type { RxQueue, TxQueue } from "../queues/queue.ts";
import type { TmEngine } from "../tm/engine.ts";
import type { DcbEngine } from "./dcb.ts";
import type { Fec } from "./fec.ts";
import type { Inspection } from "./inspection.ts";
import type { DeviceTotals } from "./statistics.ts";
import type { VfDriver } from "./vfs.ts";

type Done = void | Promise<void>;

export interface Link {
  readonly up: boolean;
  /** In Mbit/s; 0 if it is not known. */
  readonly speed: number;
  readonly fullDuplex: boolean;
  readonly autonegotiated: boolean;
}

/** A representor's place in its card's switch. */
export interface SwitchInfo {
  /** That of the port which it came with. */
  readonly name: string;
  readonly domainId: number;
  /** The function that it stands for, such as a VF's id. */
  readonly portId: number;
}

/**
 * What a driver makes of one device. Its `Port` checks every argument and the order of the calls, makes one call at a
 * time, and takes the queues away from all lcores before `stop`.
 */
export interface Device {
  readonly capabilities: Partial<Capabilities>;
  /** Its settings as it was found, where they differ from the defaults. */
  readonly settings: Partial<PortSettings> & { readonly macAddress: MacAddress };
  /** How to change each setting that it can change. */
  readonly apply?: { readonly [Name in keyof PortSettings]?: (value: PortSettings[Name]) => Done };
  /**
   * With no hardware behind it, the port filters addresses and VLANs, strips and inserts tags, hashes, and does
   * checksums in software. That costs nothing until one of them is turned on.
   */
  readonly softwareOffloads?: boolean;
  /** For a device that passes frames whose checksum or segmentation is still to be done. Read at each new recipe. */
  readonly pendingOffloads?: PendingSupport | undefined;
  /** Without it, a port with `softwareOffloads` applies flow rules in software, and any other has none. */
  readonly flows?: FlowEngine;
  /** A scheduler of its own. Without it, the port does traffic management in software. */
  readonly tm?: TmEngine | undefined;
  /** For a card with traffic classes. */
  readonly dcb?: DcbEngine | undefined;
  /** For a PF, or a function that may act for one. */
  readonly vfs?: VfDriver | undefined;
  readonly fec?: Fec | undefined;
  readonly firmwareVersion?: string | undefined;
  /** A device that is made of other ports has none: each of those has its own. */
  readonly inspection?: Inspection | undefined;
  /** Devices that stand for other functions of its card, by name. Their ports follow its own, and close with it. */
  readonly representors?: ReadonlyMap<string, Device> | undefined;
  /** Only a representor has it. */
  readonly switchInfo?: SwitchInfo | undefined;
  /** Anything that the driver offers programs beyond the contract. */
  readonly extras?: unknown;
  /** Called once, right after the probe, on a device that has to set itself up again and so must know what is wanted. */
  onAttached?(port: PortView): void;
  /** The default is a fixed 10 Gbit/s link that is up. */
  link?(): Link | undefined;
  /** May refuse a configuration for a reason that the capabilities cannot express. */
  configure?(setup: PortSetup): Done;
  start?(setup: PortSetup): Done;
  /** Frees every mbuf that the device holds. */
  stop?(): Done;
  close?(): Done;
  reset?(): Done;
  setQueueStarted?(direction: Direction, id: number, started: boolean): Done;
  /** Between `start` and `stop`: one queue, which is stopped, is to have another size or other buffers. */
  changeQueues?(setup: PortSetup): Done;
  /** Asked only between `start` and `stop`, any number of times. Only a device made of other ports needs `use`. */
  rxQueue(queue: QueueSetup, use?: QueueUse): Recipe<RxQueue>;
  txQueue(queue: QueueSetup, use?: QueueUse): Recipe<TxQueue>;
  /**
   * Queues of the same classes, which receive made-up frames and touch nothing outside. A new graph runs on them while it
   * is idle, so that V8 has optimized it before traffic comes. That is done only if all of the graph's ports have them.
   */
  readonly warmUpQueues?: WarmUpQueues | undefined;
  /** A few words on the code path of a queue, such as "Vector SIMD128". */
  burstMode?(direction: Direction, id: number): string | undefined;
  /** True while a finite source, such as a file, has frames left to give. */
  hasMoreInput?(): boolean;
  /** True while frames wait, or are waited for, because whoever is at the other end of a pipe has paused. */
  waitsForPipe?(): boolean;
  totals?(): DeviceTotals;
}

/** Each gives undefined for a queue that it has no double of. */
interface WarmUpQueues {
  rxQueue(queue: QueueSetup, use: QueueUse): Recipe<RxQueue> | undefined;
  txQueue(queue: QueueSetup, use: QueueUse): Recipe<TxQueue> | undefined;
}

/** What has been asked of a port, as its device reads it. The device need keep no copy. */
export interface PortView {
  /** A change shows here once the device has taken it, or has reported it with `settingsChanged`. */
  readonly settings: PortSettings;
  /** Those of them that have been set, and not merely found on the device. */
  readonly chosen: Partial<PortSettings>;
  /** The last configuration. A reset does not clear it. */
  readonly setup: PortSetup | undefined;
  /** False during the device's `start` and `stop`. */
  readonly started: boolean;
  /** True in a bond, which must hear at once that the link is lost. A device that polls for that should do so often. */
  readonly bonded?: boolean;
  /** Whether flow rules' isolated mode is on. */
  readonly isolated: boolean;
  /** Of a port that is started. */
  isQueueStopped(direction: Direction, id: number): boolean;
  /** Runs the device's own work between the port's operations. It must not be awaited from within one. */
  inTurn<T>(work: () => Promise<T>): Promise<T>;
}

/** How a device tells its port what happened. */
export interface DeviceEvents {
  /** `link()` may have a new answer. */
  linkChanged(): void;
  /** Someone else may have changed these on the device. */
  settingsChanged(settings: Partial<PortSettings>): void;
  /** The device has gone for good. Only `stop` and `close` will be called on it. */
  removed(): void;
  /** It failed in a way that loses packets, such as a full disk. */
  failed(error: Error): void;
  /** The queues' recipes have changed. Resolves when no lcore uses an old one. */
  queuesChanged(): Promise<void>;
}
