import type { Args, MacAddress } from "@burstline/config";
import type { Recipe } from "@burstline/core";
import type { Capabilities } from "../config/capabilities.ts";
import type { Direction, PortConfig, PortSetup, QueueSetup } from "../config/configuration.ts";
import type { PortSettings } from "../config/settings.ts";
import type { FlowEngine } from "../flow/engine.ts";
import type { PendingSupport, QueueUse } from "../pending/limits.ts";
import type { RxQueue, TxQueue } from "../queues/queue.ts";
import { openPort } from "./open.ts";
import type { Port } from "./port.ts";
import type { Ports } from "./ports.ts";
import type { DeviceTotals } from "./statistics.ts";

type Done = void | Promise<void>;

export interface Link {
  readonly up: boolean;
  /** In Mbit/s; 0 if it is not known. */
  readonly speed: number;
  readonly fullDuplex: boolean;
  readonly autonegotiated: boolean;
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
  readonly firmwareVersion?: string | undefined;
  /** Anything that the driver offers programs beyond the contract. */
  readonly extras?: unknown;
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
  /** Asked only between `start` and `stop`, any number of times. Only a device made of other ports needs `use`. */
  rxQueue(queue: QueueSetup, use?: QueueUse): Recipe<RxQueue>;
  txQueue(queue: QueueSetup, use?: QueueUse): Recipe<TxQueue>;
  /**
   * @internal Queues that run the same code on made-up frames and touch nothing outside, for a rehearsal.
   */
  readonly standIns?: StandIns | undefined;
  /** A few words on the code path of a queue, such as "Vector SIMD128". */
  burstMode?(direction: Direction, id: number): string | undefined;
  /** True while a finite source, such as a file, has frames left to give. */
  hasMoreInput?(): boolean;
  totals?(): DeviceTotals;
}

/** @internal */
interface StandIns {
  rxQueue(queue: QueueSetup, use: QueueUse): Recipe<RxQueue> | undefined;
  txQueue(queue: QueueSetup, use: QueueUse): Recipe<TxQueue> | undefined;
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

export interface Probe<Values> {
  /** The device's name, such as `net_null0`. */
  readonly name: string;
  readonly args: Values;
  readonly events: DeviceEvents;
  /** For a device that is made of other ports. */
  readonly ports: Ports;
}

export interface Driver<Values = unknown> {
  /** A virtual device is this driver's if its name starts with this one, or with an alias. */
  readonly name: string;
  readonly aliases?: readonly string[];
  readonly args: Args<Values>;
  probe(probe: Probe<Values>): Device | Promise<Device>;
}

/** A driver whose device is not a port itself, but attaches any number of them. */
export interface PortMaker<Values = unknown> extends Omit<Driver<Values>, "probe"> {
  makePorts(probe: Omit<Probe<Values>, "events">): Promise<Port[]>;
}

export interface OpenableDriver<Values = unknown> extends Driver<Values> {
  /**
   * One port, already started, for a program that needs no registry: `await pcapDriver.open("rx_pcap=in.pcap")`.
   * Without a `pool`, it shares one of 16,384 mbufs with the other ports that were opened in this way.
   */
  open(args?: string, config?: Partial<PortConfig>): Promise<Port>;
}

export function defineDriver<Values>(driver: Driver<Values>): OpenableDriver<Values> {
  return { ...driver, open: (args = "", config = {}) => openPort(driver, args, config) };
}
