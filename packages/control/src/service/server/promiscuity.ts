import type { Port } from "@burstline/ethdev";

/** Keeps ports promiscuous for as long as any capture wants that, and then puts back those that it changed. */
export class Promiscuity {
  private readonly holders = new WeakMap<Port, number>();
  private readonly changed = new WeakSet<Port>();

  /** Gives the ids of the ports that refused. All of them must be released. */
  async hold(ports: readonly Port[]): Promise<number[]> {
    const refused: number[] = [];
    for (const port of ports) {
      this.holders.set(port, (this.holders.get(port) ?? 0) + 1);
      if (port.settings.promiscuous) continue;
      this.changed.add(port);
      await port.set({ promiscuous: true }).catch(() => refused.push(port.id));
    }
    return refused;
  }

  async release(ports: readonly Port[]): Promise<void> {
    for (const port of ports) {
      const left = (this.holders.get(port) ?? 1) - 1;
      this.holders.set(port, left);
      // The port may have been closed, or have lost its device.
      if (left === 0 && this.changed.delete(port)) await port.set({ promiscuous: false }).catch(() => {});
    }
  }
}
