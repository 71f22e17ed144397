import { BurstlineError, type MacAddress, randomMac } from "@burstline/config";
import type { Direction, PortSetup, QueueOptions } from "../config/configuration.ts";
import { VLAN_OFFLOADS } from "../config/offloads.ts";
import type { PortSettings } from "../config/settings.ts";
import type { PortView } from "../port/device.ts";
import type { Port } from "../port/port.ts";

const NO_ADDRESS = "00:00:00:00:00:00";

type Inherited = Pick<PortSettings, "macAddress" | "mtu" | "promiscuous" | "allMulticast">;
type Adapt = (settings: Partial<PortSettings>) => Partial<PortSettings>;

function inheritedFrom(settings: Partial<PortSettings> = {}): Inherited {
  const { macAddress = NO_ADDRESS, mtu = 1500, promiscuous = true, allMulticast = false } = settings;
  const usable = macAddress === NO_ADDRESS ? randomMac() : (macAddress as MacAddress);
  return { macAddress: usable, mtu, promiscuous, allMulticast };
}

/** Makes a member as its outer port is. It reads what is wanted from that port, and keeps no copy. */
export class Replay {
  /** There is none during the probe, when nothing has been asked of the port yet. */
  outer: PortView | undefined;
  private readonly fromDevargs: Partial<PortSettings>;
  private inherited: Inherited | undefined;
  private readonly given = new WeakMap<Port, PortSetup>();

  constructor(fromDevargs: Partial<PortSettings>) {
    this.fromDevargs = fromDevargs;
  }

  /** What the outer port starts with: its devargs, and otherwise the settings of its first member. */
  get initialSettings(): Partial<PortSettings> & Inherited {
    this.inherited ??= inheritedFrom();
    return { ...this.inherited, ...this.fromDevargs };
  }

  /** The settings that members are given. */
  get settingNames(): (keyof PortSettings)[] {
    return Object.keys({
      ...this.inherited,
      ...this.fromDevargs,
      vlanOffloads: 0,
      // A driver may add addresses of its own.
      extraMacAddresses: [],
      multicastAddresses: [],
      ...this.outer?.chosen,
    }) as (keyof PortSettings)[];
  }

  /** A member must take what the user has set. One that cannot follow what was only inherited is still of use. */
  async settings(port: Port, adapt: Adapt): Promise<void> {
    this.inherited ??= inheritedFrom(port.settings);
    const chosen = { ...this.fromDevargs, ...this.outer?.chosen };
    for (const [name, value] of Object.entries(inheritedFrom(this.outer?.settings ?? this.inherited))) {
      if (name in chosen) continue;
      await port
        .set(adapt({ [name]: value }))
        .catch((error) => (error instanceof BurstlineError ? undefined : Promise.reject(error)));
    }
    await port.set(adapt(chosen));
  }

  /** Gives a member the outer port's queues ahead of its start, unless it has them. */
  async queues(port: Port): Promise<void> {
    const setup = this.outer?.setup;
    if (setup && !(port.setup && this.given.get(port) === setup)) await this.configure(port, setup);
  }

  /** For when the outer port is starting, or has started. */
  async start(port: Port): Promise<void> {
    await this.configure(port, this.outer?.setup as PortSetup);
    await port.start();
  }

  private async configure(port: Port, setup: PortSetup): Promise<void> {
    const outer = this.outer as PortView;
    const queues = (direction: Direction): QueueOptions[] =>
      setup[direction].map((queue) => ({
        actsFor: port.visible ? { ...queue, counters: 0 } : queue,
        // The VLAN offloads of receive queues come as settings.
        offloads: direction === "rx" ? queue.offloads & ~VLAN_OFFLOADS : queue.offloads,
        descriptors: queue.descriptors || undefined,
        deferredStart: outer.started ? outer.isQueueStopped(direction, queue.id) : queue.deferredStart,
      }));
    const { pool, txOffloads, rxSegments, rxPools } = setup;
    const rxOffloads = (setup.rxOffloads & ~VLAN_OFFLOADS) | outer.settings.vlanOffloads;
    await port.configure({
      pool,
      rxOffloads,
      txOffloads,
      rxSegments,
      rxPools,
      rxQueues: queues("rx"),
      txQueues: queues("tx"),
    });
    this.given.set(port, setup);
  }
}

/** On every port, or, if one that is still there refuses, on none. */
export async function setOnAll(changes: readonly (readonly [Port, Partial<PortSettings>])[]): Promise<void> {
  const undo: (() => Promise<void>)[] = [];
  for (const [port, change] of changes) {
    const names = Object.keys(change) as (keyof PortSettings)[];
    const before = Object.fromEntries(names.map((name) => [name, port.settings[name]]));
    try {
      await port.set(change);
      undo.push(() => port.set(before));
    } catch (error) {
      if (port.removed) continue;
      await Promise.allSettled(undo.map((restore) => restore()));
      throw error;
    }
  }
}
