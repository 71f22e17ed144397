// Takes a port's settings to its device, through the control queue. A reset makes the device forget them all.
import { BurstlineError } from "@burstline/config";
import type { Device, DeviceEvents, PortSettings, PortView } from "@burstline/ethdev";
import { Commands } from "../net/control-queue.ts";
import { FILTER_SETTINGS, Filters, filtersVlans } from "../net/filters.ts";
import { evenTable, RSS_SETTINGS, steerAutomatically, steerByHash } from "../net/steering.ts";
import type { ControlQueue } from "../net/transport.ts";
import type { Notifier, RingLayout } from "../ring/driver/ring-layout.ts";
import { featureMask, hasFeature } from "../ring/features.ts";
import { log } from "./log.ts";

/** Between them these send every filter. */
const RESTORED = ["macAddress", "extraMacAddresses", "promiscuous", "allMulticast", "vlanIds"] as const;

interface Live {
  readonly commands: Commands;
  readonly filters: Filters;
  readonly pairs: number;
}

export class Control implements Omit<ControlQueue, "index"> {
  /** Set before any other use. */
  port!: PortView;
  /** The device's mask of hash types, if it has RSS. */
  hashTypes: number | undefined;
  private readonly name: string;
  private readonly events: DeviceEvents;
  /** While the port is started, if the device has a control queue. */
  private live: Live | undefined;
  private tableIsUsers = false;

  constructor(name: string, events: DeviceEvents) {
    this.name = name;
    this.events = events;
  }

  /** With CTRL_VLAN a device drops every tag that it has not been told of. */
  get wantedFeatures(): bigint {
    const vlan = filtersVlans(this.port.settings) ? featureMask("CTRL_VLAN") : 0n;
    return vlan | (this.hashTypes === undefined ? 0n : featureMask("RSS"));
  }

  /** For the port's `apply`. */
  setters(): NonNullable<Device["apply"]> {
    const changed = (name: string, value: unknown): PortSettings => ({ ...this.port.settings, [name]: value });
    const filters = FILTER_SETTINGS.map((name) => [
      name,
      (value: unknown) => this.live?.filters.apply(name, changed(name, value)),
    ]);
    const rss = RSS_SETTINGS.map((name) => [
      name,
      async (value: unknown) => {
        await this.steer(changed(name, value));
        this.tableIsUsers ||= name === "rssTable";
      },
    ]);
    return Object.fromEntries(this.hashTypes === undefined ? filters : [...filters, ...rss]);
  }

  /** The redirection table follows the number of queues, unless the user has given one that still fits. */
  configure(rxQueues: number, txQueues: number): void {
    if (this.hashTypes !== undefined) {
      this.tableIsUsers &&= this.port.settings.rssTable.every((queue) => queue < rxQueues);
      if (!this.tableIsUsers) this.events.settingsChanged({ rssTable: evenTable(rxQueues) });
    } else if (rxQueues > 0 && txQueues > rxQueues) {
      log.warning(
        `${this.name}: the device receives on as many queues as it sends on, so it loses frames with fewer than ${txQueues} receive queues`,
      );
    }
  }

  async started(ring: RingLayout, notifier: Notifier, features: bigint, pairs: number): Promise<void> {
    const commands = new Commands(ring, notifier);
    const filters = new Filters(commands, features);
    const { settings } = this.port;
    this.live = { commands, filters, pairs };
    if (hasFeature(features, "MQ")) await this.steer(settings);
    for (const name of RESTORED) await filters.apply(name, settings).catch((error) => this.tolerateRefusal(error));
  }

  stopped(): void {
    this.live?.commands.close();
    this.live = undefined;
  }

  private async steer(settings: PortSettings): Promise<void> {
    const { live, hashTypes } = this;
    if (hashTypes === undefined) return live && steerAutomatically(live.commands, live.pairs);
    const queues = this.port.setup?.rx.length ?? Number.POSITIVE_INFINITY;
    const stray = settings.rssTable.find((queue) => queue > 0 && queue >= queues);
    if (stray !== undefined)
      throw new BurstlineError("EINVAL", `cannot set the RSS table: it has no receive queue ${stray}`);
    return live && steerByHash(live.commands, live.pairs, hashTypes, settings);
  }

  /** A hypervisor may forbid promiscuous mode or another address, which is no reason not to start. */
  private tolerateRefusal(error: unknown): void {
    if (!(error instanceof BurstlineError) || error.code !== "ENOTSUP") throw error;
    log.warning(`${this.name}: ${error.message}, so it may not pass on all that the port asks for`);
  }
}
