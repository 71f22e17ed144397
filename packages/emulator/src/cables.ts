// What a modelled card's connector can be plugged into.
import { BurstlineError, type Devargs } from "@burstline/config";
import { arena, Burst, LogType, MAX_BURST, type Mempool, Ring } from "@burstline/core";
import type { Port, Ports } from "@burstline/ethdev";
import type { WireEnds } from "./on-card-thread.ts";
import { onCardThread } from "./recipes.ts";

const RING_FRAMES = 1024;
const ETHERNET_HEADER = 14;

const log = new LogType("lib.pci");

export interface Cable {
  readonly title: string;
  ends(): WireEnds;
  /** Has `renew` called whenever `ends` would give another answer. */
  watch(renew: () => Promise<void>): void;
  /** Tells the far end whether this card has power. */
  setPowered(powered: boolean): Promise<void>;
  close(): Promise<void>;
}

/** One end of a direct cable. Until it is joined to another, it is a loopback plug. */
export class DirectCable implements Cable {
  private readonly address: string;
  private readonly inbound: Ring;
  private readonly abilities = arena.allocate(4, { purpose: "what a modelled card advertises" });
  private far: DirectCable = this;
  private powered = false;
  private renew = async (): Promise<void> => {};

  constructor(address: string) {
    this.address = address;
    this.inbound = Ring.create(`WIRE_${address}`, { capacity: RING_FRAMES });
  }

  get title(): string {
    return this.far === this ? "a loopback" : this.far.address;
  }

  join(other: DirectCable): void {
    const taken = [this, other].find((end) => end.far !== this && end.far !== other);
    if (taken) throw new BurstlineError("EBUSY", `${taken.address} is wired to ${taken.title} already`);
    this.far = other;
    other.far = this;
  }

  ends(): WireEnds {
    const [rx, tx] = [onCardThread("ringRx", this.inbound.address), onCardThread("ringTx", this.far.inbound.address)];
    if (this.far === this) return { rx, tx, linkUp: true };
    return { rx, tx, linkUp: this.far.powered, abilities: { own: this.abilities, partner: this.far.abilities } };
  }

  watch(renew: () => Promise<void>): void {
    this.renew = renew;
  }

  async setPowered(powered: boolean): Promise<void> {
    this.powered = powered;
    if (this.far !== this) await this.far.renew();
  }

  /** Both cards must be off. */
  async close(): Promise<void> {
    const burst = new Burst(MAX_BURST);
    while (this.inbound.dequeueBurst(burst) > 0) burst.free();
    burst.destroy();
    this.inbound.destroy();
    arena.free(this.abilities);
  }
}

/** Any port of the registry, hidden from the program's list of ports. */
export class PortCable implements Cable {
  readonly title: string;
  private readonly port: Port;

  private constructor(port: Port) {
    this.title = port.name;
    this.port = port;
  }

  static async attach(
    ports: Ports,
    devargs: Devargs,
    owner: string,
    pool: Mempool,
    maxFrame: number,
  ): Promise<PortCable> {
    const port = await ports.attach(devargs, { owner, internal: true });
    try {
      await port.set({ promiscuous: true });
      await raiseMtu(port, maxFrame - ETHERNET_HEADER);
      await port.configure({ pool });
      await port.start();
    } catch (error) {
      await port.close();
      throw error;
    }
    return new PortCable(port);
  }

  ends(): WireEnds {
    return { rx: this.port.rxQueue(0), tx: this.port.txQueue(0), linkUp: this.port.link.up };
  }

  watch(renew: () => Promise<void>): void {
    this.port.use(renew);
    this.port.on("link", () => void renew());
  }

  async setPowered(): Promise<void> {}

  close(): Promise<void> {
    return this.port.close();
  }
}

async function raiseMtu(port: Port, wanted: number): Promise<void> {
  if (!port.enforcesMtu || port.settings.mtu >= wanted) return;
  await port.set({ mtu: Math.min(wanted, port.capabilities.maxMtu) }).catch((error) => {
    log.warning(`${error.message}. As a wire, it carries frames only up to its MTU of ${port.settings.mtu}`);
  });
}
