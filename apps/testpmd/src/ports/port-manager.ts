import { EventEmitter } from "node:events";
import { BurstlineError, type Devargs } from "@burstline/config";
import type { Mempool } from "@burstline/core";
import type { Port, Ports } from "@burstline/ethdev";
import { isolate } from "../flow/isolate.ts";
import { type Output, terminal } from "../output.ts";
import type { AppOptions, EVENTS } from "../setup/app-options.ts";
import type { Trouble } from "../testpmd.ts";
import { configFrom, FRAME_OVERHEAD, rssTypesFrom, type Wishes, wishesFrom } from "./wishes.ts";

type PortEvent = (typeof EVENTS)[number];

const EVENT_TEXT: Record<PortEvent, string> = {
  intr_lsc: "link state change",
  intr_rmv: "device removal",
  dev_probed: "device probed",
  dev_released: "device released",
};

/** testpmd's ports: it configures them as the user wishes, and reports what happens to them. */
export class PortManager extends EventEmitter<{ attached: [port: Port] }> {
  readonly pool: Mempool;
  /** For ports that are attached later. */
  readonly defaults: Wishes;
  private readonly ports: Ports;
  private readonly options: AppOptions;
  private readonly trouble: Trouble;
  private readonly adopted = new WeakSet<Port>();
  private readonly wishes = new WeakMap<Port, Wishes>();

  constructor(ports: Ports, pool: Mempool, options: AppOptions, trouble: Trouble) {
    super();
    this.ports = ports;
    this.pool = pool;
    this.options = options;
    this.trouble = trouble;
    this.defaults = wishesFrom(options);
  }

  get all(): Port[] {
    return [...this.ports];
  }

  get(id: number): Port {
    const port = this.all.find((each) => each.id === id);
    if (port) return port;
    const valid = this.all.map((each) => ` ${each.id}`).join("");
    throw new BurstlineError("ENODEV", `Invalid port ${id}\nThe valid ports array is [${valid} ]`);
  }

  withSubDevices(port: Port): Port[] {
    const inner = this.ports.ownedBy(port.name).filter((each) => each !== port);
    return [port, ...inner.flatMap((each) => this.withSubDevices(each))];
  }

  wishesOf(port: Port): Wishes {
    const wishes = this.wishes.get(port) ?? structuredClone(this.defaults);
    this.wishes.set(port, wishes);
    return wishes;
  }

  async attach(device: string | Devargs): Promise<Port[]> {
    const ports = await this.ports.attachAll(device);
    for (const port of ports) await this.adopt(port);
    return [...ports, ...(await this.adoptNew())];
  }

  /** Takes on the ports that drivers have made by themselves, such as a mirror interface. */
  async adoptNew(): Promise<Port[]> {
    const ports = this.all.filter((port) => !this.adopted.has(port));
    for (const port of ports) await this.adopt(port);
    return ports;
  }

  async start(ports: readonly Port[], output: Output): Promise<void> {
    const stopped = ports.filter(({ state }) => state === "stopped");
    if (this.options["flow-isolate-all"]) for (const port of stopped) await isolate(port, true, output);
    // All are configured before any starts, because starting may overwrite a file.
    for (const port of stopped) await port.configure(configFrom(this.wishesOf(port), this.pool));
    for (const port of stopped) {
      output.print(`Configuring Port ${port.id} (socket 0)`);
      this.warnOfUnusedWishes(port, output);
      await port.start();
      output.print(`Port ${port.id}: ${port.settings.macAddress}`);
    }
    if (!this.options["disable-link-check"]) {
      output.print("Checking link statuses...");
      for (const port of stopped) if (!port.link.up) output.print(`Port ${port.id} Link down`);
    }
    output.print("Done");
  }

  /** As in DPDK's testpmd, its flow rules end here. */
  async stop(port: Port): Promise<void> {
    const flushes = port.state === "started" && !port.removed && !this.options["disable-flow-flush"];
    await port.stop();
    if (flushes) await port.flows.flush();
  }

  async close(port: Port, output: Output): Promise<void> {
    await port.close();
    this.announce(port, "dev_released");
    output.print(`Port ${port.id} is closed`);
  }

  private async adopt(port: Port): Promise<void> {
    this.adopted.add(port);
    const frame = this.options["max-pkt-len"];
    const rssTypes = rssTypesFrom(this.options).filter((type) => port.capabilities.rssTypes.includes(type));
    try {
      await port.set({ rssTypes, mtu: frame === undefined ? undefined : frame - FRAME_OVERHEAD });
    } catch (error) {
      await port.close();
      throw error;
    }
    await port.set({ promiscuous: true }).catch((error) => {
      terminal.warn(`Error during enabling promiscuous mode for port ${port.id}: ${error.message} - ignore`);
    });
    this.watch(port);
    this.emit("attached", port);
  }

  private warnOfUnusedWishes(port: Port, output: Output): void {
    const { rx, tx } = this.wishesOf(port);
    const { descriptors } = port.capabilities;
    const sized = [rx, tx, ...rx.exceptions.values(), ...tx.exceptions.values()].some((each) => each.descriptors);
    if (sized && !descriptors) output.warn(`${port.name}: the number of descriptors has no effect on this port`);
  }

  private watch(port: Port): void {
    const complain = (error: Error): void => {
      this.trouble.lostPackets = true;
      terminal.warn(`testpmd: ${error.message}`);
    };
    this.announce(port, "dev_probed");
    // A fail-safe port that has taken this one over speaks for it.
    const whileOurs = (event: "failed" | "link" | "removed", listener: (error: Error) => void): unknown =>
      port.on(event, (detail?: unknown) => port.owner === undefined && listener(detail as Error));
    whileOurs("failed", complain);
    if (!this.options["no-lsc-interrupt"]) whileOurs("link", () => this.announce(port, "intr_lsc"));
    if (this.options["no-rmv-interrupt"]) return;
    whileOurs("removed", () => {
      this.announce(port, "intr_rmv");
      this.close(port, terminal).catch(complain);
    });
  }

  private announce(port: Port, event: PortEvent): void {
    const named = (names: readonly string[]): boolean => names.includes(event) || names.includes("all");
    const byDefault = event.startsWith("intr_") && !named(this.options["mask-event"]);
    const asked = named(this.options["print-event"]) && !this.options["mask-event"].includes(event);
    if (byDefault || asked) terminal.print(`\nPort ${port.id}: ${EVENT_TEXT[event]} event`);
  }
}
