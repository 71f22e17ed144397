// `testpmd ctl dumpcap`: DPDK's dpdk-dumpcap, over the control socket. The file is written here, and not by testpmd.
import { BurstlineError, quote, suggest } from "@burstline/config";
import type { ControlClient } from "@burstline/control/client";
import { version } from "../../version.ts";
import { print, sayNoEffect, type Tool, warn } from "../tool.ts";
import { capture, type Source } from "./capture.ts";
import { Ending } from "./ending.ts";
import { type DumpcapOptions, help, type InterfaceOptions, parseDumpcapOptions } from "./options.ts";

type Port = Awaited<ReturnType<ControlClient["listPorts"]>>["ports"][number];

const title = (): string => `dumpcap (Burstline ${version()})`;

function portsNamed(all: readonly Port[], word: string | undefined): Port[] {
  if (word === undefined) return all.slice(0, 1);
  // A PCI address may be given without its domain.
  const names = [word, word.toLowerCase(), `0000:${word.toLowerCase()}`];
  const found = all.filter(({ id, name }) => word === "*" || names.includes(name) || word === String(id));
  if (found.length > 0) return found;
  const valid = `. Valid: ${all.map(({ id, name }) => `${id} (${name})`).join(", ")}`;
  const advice =
    suggest(
      word,
      all.map(({ name }) => name),
    ) || valid;
  throw new BurstlineError("ENODEV", `-i: there is no port ${quote(word)}${advice}`);
}

/** A port that is named twice is captured once, with its last options. */
function sourcesOf(all: readonly Port[], interfaces: readonly InterfaceOptions[]): Source[] {
  const sources = interfaces.flatMap((given) =>
    portsNamed(all, given.port).map(({ id, name, macAddress, link }): [number, Source] => [
      id,
      { ...given, port: id, device: name, macAddress, speed: link?.speed ?? 0 },
    ]),
  );
  return [...new Map(sources).values()];
}

async function printFilters({ interfaces }: DumpcapOptions): Promise<void> {
  const { listFilter } = await import("@burstline/linux/internal");
  for (const filter of new Set(interfaces.map((each) => each.filter ?? ""))) {
    const lines = listFilter(filter);
    print([`cBPF program (${lines.length} insns)`, ...lines].join("\n"));
  }
}

async function printStatistics(client: ControlClient, ports: readonly Port[]): Promise<void> {
  const row = (name: string, ...counts: (string | number)[]): string =>
    [name.padEnd(15), ...counts.map((count) => String(count).padStart(10))].join("  ");
  const { asked } = new Ending();
  const stop = new Promise((resolve) => {
    asked.addEventListener("abort", resolve);
    process.stdout.once("error", resolve);
  });
  const follow = async (): Promise<void> => {
    for await (const { stats } of client.watchStats({ ports: ports.map(({ id }) => id) }))
      for (const { port, rxPackets, rxMissed, rxErrors, rxNoMbuf } of stats?.ports ?? [])
        print(row(ports.find(({ id }) => id === port)?.name ?? "", rxPackets, rxMissed + rxErrors + rxNoMbuf));
  };
  print(row("Interface", "Received", "Dropped"));
  await Promise.race([follow(), stop]);
}

async function run(client: ControlClient, options: DumpcapOptions): Promise<void> {
  const { ports } = await client.listPorts();
  if (options["list-interfaces"]) return ports.forEach(({ id, name }) => void print(`${id}. ${name}`));
  if (ports.length === 0) throw new BurstlineError("ENODEV", "No Ethernet ports found");
  const sources = sourcesOf(ports, options.interfaces);
  if (options["list-data-link-types"]) {
    for (const { device } of sources) print(`Data link types of interface ${device}:\n  EN10MB (Ethernet)`);
  } else if (options.S) {
    const chosen = ports.filter(({ id }) => options.interface.length === 0 || sources.some(({ port }) => port === id));
    await printStatistics(client, chosen);
  } else {
    if (!(await client.getInfo()).forwarding) warn("dumpcap: there will be no packets until forwarding is started");
    const chosen = new Set(sources.map(({ device }) => device));
    for (const { name, owner } of ports)
      if (owner && chosen.has(name) && chosen.has(owner))
        warn(`dumpcap: ${name} is a member of ${owner}, and its packets are captured only there`);
    await capture(client, options, sources, title());
  }
}

export const dumpcap: Tool = (argv) => {
  const options = parseDumpcapOptions(argv);
  if (options["output-file"] === "-" && process.stdout.isTTY)
    throw new BurstlineError("EINVAL", "-w - is for a pipe, as in: -w - | tshark -r -");
  return async (connect) => {
    sayNoEffect("dumpcap", options.ignored);
    if (options.help) print(help());
    else if (options.version) print(title());
    else if (options.d) await printFilters(options);
    else await run(await connect(options["file-prefix"]), options);
    return true;
  };
};
