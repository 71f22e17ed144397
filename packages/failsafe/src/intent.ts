import { BurstlineError } from "@burstline/config";
import type { Direction, Port, PortSettings, PortSetup, QueueOptions } from "@burstline/ethdev";
import { VLAN_OFFLOADS } from "@burstline/ethdev/kit";

/** All that has been asked of the fail-safe port. It is the only thing that ever shapes a sub-device. */
export class Intent {
  /** What the port started out with. A device that cannot follow these is still of use. */
  inherited: Partial<PortSettings> = {};
  /** What the user has set. A device that refuses one of these is not used. */
  readonly chosen: Partial<PortSettings> = {};
  /** The port's last configuration. */
  configured: PortSetup | undefined;
  /** Set while the port is started. */
  running: PortSetup | undefined;
  readonly stoppedQueues: Record<Direction, Set<number>> = { rx: new Set(), tx: new Set() };
  private readonly given = new WeakMap<Port, PortSetup>();

  start(setup: PortSetup): void {
    this.running = setup;
    for (const direction of ["rx", "tx"] as const) {
      this.stoppedQueues[direction] = new Set(
        setup[direction].filter((queue) => queue.deferredStart).map(({ id }) => id),
      );
    }
  }

  async replaySettings(port: Port): Promise<void> {
    for (const [name, value] of Object.entries(this.inherited)) {
      if (name in this.chosen) continue;
      await port
        .set({ [name]: value })
        .catch((error) => (error instanceof BurstlineError ? undefined : Promise.reject(error)));
    }
    await port.set(this.chosen);
  }

  /** Starts a device as the port is started, if it is. */
  async replayState(port: Port): Promise<void> {
    if (!this.running) return;
    await this.configure(port, this.running);
    await port.start();
  }

  /** Gives a device the port's queues ahead of its start, unless it has them. */
  async replayQueues(port: Port): Promise<void> {
    const setup = this.configured;
    if (setup && !(port.setup && this.given.get(port) === setup)) await this.configure(port, setup);
  }

  private async configure(port: Port, setup: PortSetup): Promise<void> {
    const queues = (direction: Direction): QueueOptions[] =>
      setup[direction].map((queue) => ({
        actsFor: queue,
        descriptors: queue.descriptors || undefined,
        deferredStart: this.stoppedQueues[direction].has(queue.id),
      }));
    const { pool, txOffloads } = setup;
    const rxOffloads = (setup.rxOffloads & ~VLAN_OFFLOADS) | (this.chosen.vlanOffloads ?? 0);
    await port.configure({ pool, rxOffloads, txOffloads, rxQueues: queues("rx"), txQueues: queues("tx") });
    this.given.set(port, setup);
  }
}
