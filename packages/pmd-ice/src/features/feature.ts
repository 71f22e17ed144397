// Each part of what ice(4) lets an administrator set is a feature: some state, its sysctls, and what it tells the card.
import type { SysctlTable, TunablesOf, TunableTable } from "@burstline/config";
import type { Link, PortSettings, Ports } from "@burstline/ethdev";
import type { Firmware } from "@burstline/pci";
import type { AdminQueue, FirmwareEvent } from "../card/admin-queue.ts";
import type { Card } from "../init.ts";

/** What a feature needs of its device. But for `operate`, these are for when the feature has its turn. */
export interface FeatureDevice {
  /** A new one after each reset. */
  readonly card: Card;
  readonly settings: PortSettings;
  readonly started: boolean;
  /** As last configured. */
  readonly queueCounts: { readonly rx: number; readonly tx: number };
  readonly link: Link;
  /** The card's counters since the probe, up to this moment. */
  counts(): Readonly<Record<string, number>>;
  /** Changes the port's settings from this side, and tells the port. */
  changeSettings(changes: Partial<PortSettings>): Promise<void>;
  refreshLink(): Promise<void>;
  /** Tells the PHY the port's settings again, as when `holdsLinkDown` has changed. */
  configurePhy(): Promise<void>;
  /** Deals with the firmware's events now, and not at the next look. */
  takeEvents(): Promise<void>;
  /** Takes all queues from the card, which drops what is in them, and gives them back afterwards. */
  whileQueuesAreOff(work: () => Promise<void>): Promise<void>;
  /** Waits for a turn, for work that neither a sysctl nor one of `Feature`'s calls has asked for. */
  operate<T>(work: () => T | Promise<T>): Promise<T>;
}

export interface FeatureHost {
  /** Such as ice0. */
  readonly name: string;
  readonly admin: AdminQueue;
  readonly ports: Ports;
  readonly firmware: Firmware;
  /** Not there yet in `create`, nor in the first `prepare`. */
  readonly device: FeatureDevice;
}

/** Each call, and each sysctl, has the card to itself. */
export interface Feature {
  /** It overrides the port's `linkEnabled`. */
  readonly holdsLinkDown?: boolean;
  /** At the probe and after each reset, as soon as the firmware answers: before the scheduler, package and VSI. */
  prepare?(): Promise<void>;
  /** Then, when the card has been set up and has the port's settings, but no queues. */
  restore?(): Promise<void>;
  /** Before the card is told of a change that the port or another feature makes. It may refuse, by throwing. */
  settingWillChange?(name: keyof PortSettings, settings: PortSettings): Promise<void>;
  startedOrStopped?(): Promise<void>;
  onEvent?(event: FirmwareEvent): Promise<void> | void;
  /** Ahead of the reset that ends the driver's use of the card, which may not be `usable`. */
  close?(usable: boolean): Promise<void> | void;
}

export interface FeatureKind<
  Own extends Feature = Feature,
  Driver extends TunableTable = TunableTable,
  Device extends TunableTable = TunableTable,
> {
  /** In Safe Mode, the others get no call after `prepare`, and their sysctls are not there. */
  readonly basic: boolean;
  /** Under `hw.ice`. */
  readonly driverTunables?: Driver;
  /** Under `dev.ice.N`, as the sysctls are. */
  readonly deviceTunables?: Device;
  readonly sysctls?: SysctlTable<Own>;
  /** `early` gives the environment's text for a name. A sysctl that has some is set anyway, once the card is up. */
  create(host: FeatureHost, tunables: TunablesOf<Driver & Device>, early: (name: string) => string | undefined): Own;
}

type None = Record<never, never>;

export function defineFeature<
  Own extends Feature,
  Driver extends TunableTable = None,
  Device extends TunableTable = None,
>(kind: FeatureKind<Own, Driver, Device>): FeatureKind {
  return kind as unknown as FeatureKind;
}
