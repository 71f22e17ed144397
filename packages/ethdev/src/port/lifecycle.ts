import { isDeepStrictEqual } from "node:util";
import { BurstlineError } from "@burstline/config";
import type { Direction, PortSetup } from "../config/configuration.ts";
import type { NextConfig } from "../config/next-config.ts";
import { VLAN_OFFLOADS } from "../config/offloads.ts";
import { resolveConfig, strippingQueues } from "../config/resolve.ts";
import type { SoftwareFlows } from "../software/flow/engine.ts";
import type { SoftwareTm } from "../software/tm/engine.ts";
import type { DesiredState } from "./desired-state.ts";
import type { Device, Link } from "./device.ts";
import { naming } from "./naming.ts";
import type { Port, PortState } from "./port.ts";
import type { PortQueues } from "./port-queues.ts";
import { changeQueue } from "./queue-change.ts";
import { Serializer } from "./serializer.ts";
import type { Setter } from "./setter.ts";
import { type DeviceTotals, Statistics } from "./statistics.ts";

const FIXED_LINK: Link = { up: true, speed: 10_000, fullDuplex: true, autonegotiated: false };

/** What a port has once its probe has ended. */
interface Parts {
  readonly device: Device;
  readonly desired: DesiredState;
  readonly setter: Setter;
  readonly queues: PortQueues;
  readonly softwareFlows: SoftwareFlows | undefined;
  readonly softwareTm: SoftwareTm;
}

/** Takes a port from state to state, one operation at a time, and keeps the users of its queues in step. */
export class Lifecycle {
  /** A device may raise events before this is set. */
  parts!: Parts;
  state: PortState = "stopped";
  removed = false;
  configured = false;
  readonly users = new Set<() => Promise<void>>();
  readonly operations = new Serializer();
  readonly statistics = new Statistics(() => {
    const totals = this.deviceTotals();
    return { ...totals, gauges: { ...totals?.gauges, ...this.parts.softwareTm.gauges } };
  });
  private readonly port: Port;
  /** Set once the device has begun to close. Observers ask at any time, and it may no longer be asked. */
  private last: { readonly totals: DeviceTotals | undefined } | undefined;
  private linkWasUp = false;

  constructor(port: Port) {
    this.port = port;
  }

  get setup(): PortSetup | undefined {
    return this.configured ? this.parts.desired.setup : undefined;
  }

  get link(): Link {
    const link = this.removed || this.last ? FIXED_LINK : (this.parts.device.link?.() ?? FIXED_LINK);
    return { ...link, up: link.up && this.parts.queues.carry };
  }

  deviceTotals(): DeviceTotals | undefined {
    if (this.state === "closed") return undefined;
    return this.last ? this.last.totals : this.parts.device.totals?.();
  }

  serialize<T>(operation: () => Promise<T>): Promise<T> {
    return this.operations.run(() => naming(this.port.name, operation));
  }

  /** The same, for an operation that needs the device. */
  operate<T>(operation: () => Promise<T>): Promise<T> {
    return this.serialize(() => {
      if (this.state === "closed") throw new BurstlineError("ENODEV", "it is closed");
      if (this.removed) throw new BurstlineError("ENODEV", "it has been removed");
      return operation();
    });
  }

  async configure(config: NextConfig): Promise<void> {
    if (this.state === "started") throw new BurstlineError("EBUSY", "stop it before you configure it");
    const { port, statistics } = this;
    const { device, desired, setter } = this.parts;
    const { nextConfig } = desired;
    const setup = this.resolve(config);
    port.flows.requireQueues(setup.rx.length);
    port.meters.requireQueues(setup.rx.length);
    await device.configure?.(setup);
    const vlanOffloads = setup.rxOffloads & VLAN_OFFLOADS;
    if (vlanOffloads !== desired.settings.vlanOffloads) await setter.apply("vlanOffloads", vlanOffloads);
    // A port inside another gets this setting from there.
    const stripping = config.rx.overrides[0]?.actsFor ? undefined : strippingQueues(setup);
    if (stripping && !isDeepStrictEqual(stripping, desired.settings.vlanStripByQueue))
      await setter.apply("vlanStripByQueue", stripping);
    desired.configured(config, setup, nextConfig);
    this.configured = true;
    statistics.renumber();
  }

  async setUpQueue(direction: Direction, id: number): Promise<void> {
    const { nextConfig } = this.parts.desired;
    if (this.state === "started") return changeQueue(this.parts, this.resolve(nextConfig), direction, id);
    await this.configure(nextConfig);
    this.parts.queues.info(direction, id);
  }

  async start(): Promise<void> {
    if (this.state === "started") return;
    const { device, desired, softwareFlows, softwareTm } = this.parts;
    if (desired.edited) await this.configure(desired.nextConfig);
    const { setup } = this;
    if (!setup) throw new BurstlineError("EINVAL", "configure it before starting it");
    softwareFlows?.start(setup);
    try {
      softwareTm.start(setup);
      await device.start?.(setup);
    } catch (error) {
      softwareTm.stop();
      throw error;
    }
    desired.startQueues(setup);
    this.state = "started";
    this.linkWasUp = this.link.up;
    await this.republish();
  }

  async stop(): Promise<void> {
    if (this.state !== "started") return;
    const { device, queues, softwareFlows, softwareTm } = this.parts;
    this.state = "stopped";
    await this.republish();
    softwareFlows?.stop();
    softwareTm.stop();
    queues.stop((queue) => this.statistics.countersOf("tx", queue));
    await device.stop?.();
  }

  async reset(): Promise<void> {
    await this.stop();
    await this.parts.device.reset?.();
    this.configured = false;
    this.statistics.reset();
  }

  async close(): Promise<void> {
    if (this.state === "closed") return;
    try {
      await this.stop()
        .finally(() => this.port.flows.abandon())
        .finally(() => this.closeDevice());
    } finally {
      this.state = "closed";
      await this.republish();
      this.parts.queues.destroy();
      this.port.meters.abandon();
      this.statistics.destroy();
      this.port.emit("closed");
    }
  }

  async handleRemoval(): Promise<void> {
    if (this.removed || this.state === "closed") return;
    this.removed = true;
    await this.republish();
    this.port.emit("removed");
  }

  /** Resolves when every user has made its queues again. */
  async republish(): Promise<void> {
    await Promise.all([...this.users].map((renew) => renew()));
    this.announceLink();
  }

  announceLink(): void {
    if (!this.parts || this.link.up === this.linkWasUp) return;
    this.linkWasUp = !this.linkWasUp;
    // Starting, stopping and removal are news enough by themselves.
    if (this.state === "started" && !this.removed) this.port.emit("link", this.link);
  }

  private resolve(config: NextConfig): PortSetup {
    const { port, statistics } = this;
    return resolveConfig(port.id, config, port.capabilities, (way, id) => statistics.countersOf(way, id));
  }

  private async closeDevice(): Promise<void> {
    const { device } = this.parts;
    this.last = { totals: undefined };
    try {
      this.last = { totals: device.totals?.() };
    } finally {
      await device.close?.();
    }
  }
}
