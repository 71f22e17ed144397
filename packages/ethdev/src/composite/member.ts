import { BurstlineError, type Devargs, randomMac } from "@burstline/config";
import type { NextConfig } from "../config/next-config.ts";
import { notUnicast, type PortSettings } from "../config/settings.ts";
import { Port } from "../port/port.ts";
import type { Ports } from "../port/ports.ts";
import type { DeviceTotals } from "../port/statistics.ts";
import { totalsSince } from "./totals.ts";

/** A port of the program's, as it was when it was lent. */
interface Loan {
  readonly settings: PortSettings;
  readonly config: NextConfig;
  readonly isolated: boolean;
  readonly totals: DeviceTotals | undefined;
}

function whyNotFree(port: Port, owner: string): string | undefined {
  if (port.name === owner) return "a port cannot be its own member";
  if (port.owner !== undefined) return `it belongs to ${port.owner}`;
  if (port.removed) return "it has been removed";
  return port.state === "stopped" ? undefined : `it is ${port.state}`;
}

async function giveBack(
  port: Port,
  { settings, config, isolated }: Loan,
  changed: readonly (keyof PortSettings)[],
): Promise<void> {
  // One that came with no address cannot be set to none, and must not keep the outer port's.
  const needsAddress = notUnicast(settings.macAddress) && port.settings.macAddress !== settings.macAddress;
  const former = needsAddress ? { ...settings, macAddress: randomMac() } : settings;
  try {
    if (port.removed || port.state === "closed") return;
    await port.flows.flushFor();
    await port.flows.isolate(isolated);
    await port.set(Object.fromEntries(changed.map((name) => [name, former[name]])));
  } finally {
    // Its queues count in the outer port's counters, which it may outlive.
    port.replaceConfig(config);
    port.release(port.owner as string);
  }
}

/** A place in a port that is made of ports, and the port that fills it now, if any does. */
export class Member {
  /** It goes in front of the names of this member's extended statistics. */
  readonly label: string;
  /** Set while that port is ready to carry traffic. */
  port: Port | undefined;
  /** Of the port that is here, or was last. */
  name: string | undefined;
  /** Not `private`, which would take the name from the drivers that extend this class. */
  readonly #visible: boolean;
  private held: Port | undefined;
  private loan: Loan | undefined;
  /** A device that was taken over comes back with the arguments that it had. */
  private takenOver: Devargs | undefined;

  /** A borrowed port that is `visible` stays among those that users see, and counts its packets itself. */
  constructor(label: string, { visible = false } = {}) {
    this.label = label;
    this.#visible = visible;
  }

  /** @internal What its port has counted outside its queues. */
  get totals(): DeviceTotals {
    const now = this.held?.deviceTotals();
    return now ? totalsSince(this.loan?.totals, now) : {};
  }

  /** @internal */
  async acquire(device: Devargs | Port, ports: Ports, owner: string): Promise<Port> {
    if (this.held) throw new BurstlineError("EBUSY", `${this.label} is ${this.name} already`);
    this.held = device instanceof Port ? this.borrow(device, owner) : await this.probe(device, ports, owner);
    this.name = device.name;
    return this.held;
  }

  /** @internal No lcore may be using its queues. A borrowed port gets its `changed` settings back. */
  async release(changed: readonly (keyof PortSettings)[], keepTotals: (totals: DeviceTotals) => void): Promise<void> {
    const { held: port, loan } = this;
    if (!port) return;
    try {
      await port.stop();
    } finally {
      keepTotals(this.totals);
      this.held = undefined;
      this.loan = undefined;
      await (loan ? giveBack(port, loan, changed) : port.close());
    }
  }

  private borrow(port: Port, owner: string): Port {
    const objection = whyNotFree(port, owner);
    if (objection) throw new BurstlineError("EBUSY", `${port.name} cannot be a member: ${objection}`);
    const { settings, nextConfig: config, flows } = port;
    this.loan = { settings, config, isolated: flows.isolated, totals: port.deviceTotals() };
    port.claim(owner, { visible: this.#visible });
    return port;
  }

  /** It takes the device over if the program has probed it and is not using it. */
  private async probe(wanted: Devargs, ports: Ports, owner: string): Promise<Port> {
    const existing = ports.get(wanted.name);
    if (!existing || whyNotFree(existing, owner))
      return ports.attach(this.takenOver?.name === wanted.name ? this.takenOver : wanted, { owner });
    existing.claim(owner);
    this.takenOver = existing.devargs;
    return existing;
  }
}
