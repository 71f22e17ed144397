// `testpmd ctl proc-info`: DPDK's dpdk-proc-info, over the control socket.
import { once } from "node:events";
import { hostname } from "node:os";
import { BurstlineError } from "@burstline/config";
import type { ControlClient } from "@burstline/control/client";
import { hasEnded, print, sayNoEffect, type Tool, warn } from "../tool.ts";
import { showForCollectd, showMetrics, showStats, showXstatId, showXstats } from "./counters.ts";
import { help, isGiven, type ProcInfoOptions, parseProcInfoOptions, spell } from "./options.ts";

type Name = keyof ProcInfoOptions;
type DumpRequest = NonNullable<Parameters<ControlClient["dump"]>[0]>;

/** As in DPDK, only the first of these that is given is done for each port. */
const PER_PORT = ["stats", "xstats", "stats-reset", "xstats-reset", "xstats-name", "xstats-ids", "metrics"] as const;
/** These change how something is shown, and show nothing. */
const MODIFIERS: readonly Name[] = ["p", "collectd-format", "host-id"];
const ENOTSUP = 95;

const heading = (title: string, width = 10): void => print(`${"=".repeat(width)}${title}${"=".repeat(width)}`);

/** The options that will be followed, and those that others put out of effect. */
function settle(values: ProcInfoOptions): { options: ProcInfoOptions; action?: Name; overruled: Name[] } {
  const given = (Object.keys(values) as Name[]).filter((name) => isGiven(values[name]));
  if (values.m) return { options: values, overruled: given.filter((name) => name !== "m") };
  const fallback = values["collectd-format"] ? "xstats" : "stats";
  const [action, ...others] = given.every((name) => MODIFIERS.includes(name))
    ? ([fallback] as const)
    : PER_PORT.filter((name) => given.includes(name));
  const collectd = values["collectd-format"] && action === "xstats";
  const idle: Name[] = [...(collectd ? [] : MODIFIERS.slice(1)), "show-port-private", "show-crypto"];
  const overruled = [...others.filter((name) => name !== "metrics"), ...idle.filter((name) => given.includes(name))];
  return { options: { ...values, "collectd-format": collectd }, action, overruled };
}

class Report {
  succeeded = true;
  private readonly client: ControlClient;
  private readonly options: ProcInfoOptions;
  private ports: number[] = [];

  constructor(client: ControlClient, options: ProcInfoOptions) {
    this.client = client;
    this.options = options;
  }

  async run(action: Name | undefined): Promise<void> {
    const { options } = this;
    if (options.m) return this.dump({ subject: "memory" });
    await this.choosePorts();
    if (action === "xstats-name") print(`name:xstats-name:${options[action]}`);
    for (const port of this.ports) {
      await this.attempt(() => this.count(action, port));
      await this.descriptors("Rx", port, options["show-rx-descriptor"]);
      await this.descriptors("Tx", port, options["show-tx-descriptor"]);
    }
    if (options.metrics) await this.metrics();
    for (const [name, show] of Object.entries(this.sections)) if (isGiven(options[name as Name])) await show();
  }

  /** In DPDK's order. */
  private readonly sections: Partial<Record<Name, () => unknown>> = {
    "show-port": () => this.section(" show - Port PMD ", () => this.dumpEachPort("port")),
    "show-port-private": () =>
      this.section(" Dump - Ports private information", () => {
        for (const port of this.ports) heading(` Port ${port} `, 5);
      }),
    "show-tm": () => this.section(" show - TM PMD ", () => this.dumpEachPort("tm", { headed: false })),
    "show-crypto": () => heading(" show - CRYPTO PMD "),
    "show-ring": () =>
      this.section(" show - RING ", () => this.dump({ subject: "ring", name: this.options["show-ring"] })),
    "show-mempool": () =>
      this.section(" show - MEMPOOL ", () => this.dump({ subject: "mempool", name: this.options["show-mempool"] })),
    "iter-mempool": () =>
      this.section(" iter - MEMPOOL ", () =>
        this.dump({ subject: "mempool-objects", name: this.options["iter-mempool"] }),
      ),
    "dump-regs": () =>
      this.section(" dump - Port REG", () => {
        for (const port of this.ports) {
          heading(` Port (${port})`, 5);
          print(`Error getting device reg info: -${ENOTSUP}`);
        }
        throw new BurstlineError("ENOTSUP", "--dump-regs: no driver here dumps its registers");
      }),
    version: () =>
      this.section(" show - DPDK version ", async () =>
        print(`DPDK version: Burstline ${(await this.client.getInfo()).version}`),
      ),
    "firmware-version": () =>
      this.section(" show - firmware version ", () => this.dumpEachPort("firmware-version", { headed: false })),
    "show-rss-reta": () => this.dumpEachPort("rss-reta", { failure: "Error getting RSS RETA info" }),
    "show-module-eeprom": () => this.dumpEachPort("module-eeprom", { failure: "Module EEPROM information read error" }),
  };

  private async choosePorts(): Promise<void> {
    const all = (await this.client.listPorts()).ports.map(({ id }) => id);
    const mask = this.options.p;
    if (all.length === 0) throw new BurstlineError("ENODEV", "No Ethernet ports - bye");
    this.ports = all.filter((id) => !mask || (mask >> BigInt(id)) & 1n);
    if (this.ports.length === 0)
      throw new BurstlineError("ENODEV", `-p: 0x${mask?.toString(16)} selects none of the ports: ${all.join(", ")}`);
  }

  private async count(action: Name | undefined, port: number): Promise<void> {
    const { client, options } = this;
    if (action === undefined) return;
    if (action === "metrics") return this.metrics(port);
    if (action === "stats-reset" || action === "xstats-reset") {
      const [short, long] = action === "stats-reset" ? ["stats", "statistics"] : ["xstats", "extended statistics"];
      print(`\n Clearing NIC ${short} for port ${port}`);
      await client.resetStats({ ports: [port] });
      return print(`\n  NIC ${long} for port ${port} cleared`);
    }
    const { xstats } = await client.getXstats({ port, ids: action === "xstats-ids" ? options[action] : [] });
    if (action === "stats") return print(showStats(port, xstats));
    if (action === "xstats-name") return print(showXstatId(port, xstats, options[action] ?? ""));
    const shown = xstats.filter(({ value }) => value !== 0 || options.xstats !== "hide_zero");
    if (!options["collectd-format"]) print(showXstats(port, shown));
    else if (shown.length > 0) print(showForCollectd(options["host-id"] ?? hostname(), port, shown));
  }

  private async metrics(port?: number): Promise<void> {
    const { stats } = await this.client.getStats();
    if (stats) print(showMetrics(stats, port));
  }

  private async descriptors(side: string, port: number, stretch: ProcInfoOptions["show-rx-descriptor"]): Promise<void> {
    if (!stretch) return;
    const { queue, offset, count } = stretch;
    heading(` show - ${side} descriptor `);
    print(`Dump ethdev ${side} descriptor for port ${port}, queue ${queue}, offset ${offset}, num ${count}`);
    const request = { subject: `${side.toLowerCase()}-descriptors`, port, ...stretch };
    await this.attempt(() => this.dump(request), `Error dumping ethdev ${side} descriptor`);
  }

  private section(title: string, show: () => unknown): Promise<void> {
    heading(title);
    return this.attempt(show);
  }

  private async dumpEachPort(subject: string, how: { headed?: boolean; failure?: string } = {}): Promise<void> {
    for (const port of this.ports) {
      if (how.headed ?? true) heading(` Port ${port} `, 5);
      await this.attempt(() => this.dump({ subject, port }), how.failure);
    }
  }

  private async dump(request: DumpRequest): Promise<void> {
    for await (const { text } of this.client.dump(request)) {
      const drained = process.stdout.write(text) || (await once(process.stdout, "drain").catch(() => false));
      // A reader such as `head` has left.
      if (!drained) return;
    }
  }

  /** One port's refusal does not hide the others. */
  private async attempt(work: () => unknown, failure = "proc-info"): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (!(error instanceof BurstlineError) || hasEnded(error)) throw error;
      warn(`${failure}: ${error.message}`);
      this.succeeded = false;
    }
  }
}

export const procInfo: Tool = (argv) => {
  const { values, filePrefix, showsVersion, ignored } = parseProcInfoOptions(argv);
  return async (connect) => {
    if (values.help) {
      print(help());
      return true;
    }
    const { options, action, overruled } = settle(values);
    const client = await connect(filePrefix);
    sayNoEffect("proc-info", [...ignored, ...overruled.map(spell)]);
    if (showsVersion) warn(`Burstline testpmd ${(await client.getInfo()).version}`);
    const report = new Report(client, options);
    await report.run(action);
    return report.succeeded;
  };
};
