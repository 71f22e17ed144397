// From a runtime that has touched nothing to ports that are ready to forward.

import { type MacAddress, parseMac, within } from "@burstline/config";
import { printable } from "@burstline/config/internal";
import { readLinesAsync } from "@burstline/core";
import { splitAsOptionsSay } from "../commands/buffer-split.ts";
import { startPorts } from "../commands/port-actions.ts";
import { mapStatsAsOptionsSay } from "../commands/queue-stats.ts";
import type { AppOptions } from "../options/app-options.ts";
import { splitEngine } from "../options/runtime-options.ts";
import { terminal, unasked } from "../output.ts";
import { warnOfAbsentDevices } from "../sysctl/files.ts";
import type { Testpmd } from "../testpmd.ts";

async function readPeers(path: string, ending: AbortSignal): Promise<MacAddress[]> {
  return (await readLinesAsync(path, ending)).flatMap((line, index) => {
    const text = line.replace(/#.*/, "").trim();
    return text === "" ? [] : within(`${path}:${index + 1}`, () => parseMac(text));
  });
}

async function selectWhatForwards({ runtime, forwarding, options }: Testpmd): Promise<void> {
  const { selection } = forwarding;
  const option = <Name extends keyof AppOptions, T>(
    name: Name,
    apply: (value: NonNullable<AppOptions[Name]>) => T,
  ): T | undefined => {
    const value = options[name];
    return value === undefined ? undefined : within(`--${name}`, () => apply(value));
  };
  // Command lines often name more ports than there are, and DPDK lets that pass.
  const setPorts = (ids: readonly number[]): void => {
    const existing = ids.filter((id) => runtime.ports.some((port) => port.id === id && port.owner === undefined));
    selection.setPorts(existing.length > 0 || runtime.ports.length === 0 ? existing : ids);
  };
  option("coremask", (ids) => selection.setLcores(ids));
  option("nb-cores", (count) => selection.setLcoreCount(count));
  option("portmask", setPorts);
  option("portlist", setPorts);
  option("nb-ports", (count) => selection.setPortCount(count));
  const inFile = (await option("eth-peers-configfile", (path) => readPeers(path, runtime.ending))) ?? [];
  await forwarding.set({ peers: Object.fromEntries([...inFile.entries(), ...options["eth-peer"]]) });
}

/** What can fail for a mistake on the command line, before a device or a file is touched. */
export async function prepare(testpmd: Testpmd): Promise<void> {
  const { runtime, forwarding, options } = testpmd;
  await within("--forward-mode", () => forwarding.choose(...splitEngine(options["forward-mode"])));
  const pools = within("-m, --total-num-mbufs, --mbuf-size and --mbcache", () => runtime.pools);
  for (const [index, { name, count }] of pools.entries())
    terminal.warn(
      `testpmd: create a new mbuf pool <${name}>: n=${count}, size=${options["mbuf-size"][index]}, socket=0`,
    );
  splitAsOptionsSay(testpmd);
}

export async function bringUp(testpmd: Testpmd): Promise<void> {
  const { runtime, forwarding, options } = testpmd;
  if (options["hot-plug"]) {
    const stop = runtime.bus.onAdded((address) => unasked.warn(`EAL: The device: ${address} has been added!`));
    runtime.ending.addEventListener("abort", stop);
  }
  await runtime.probe();
  if (runtime.ports.length === 0)
    terminal.warn("testpmd: No probed ethernet devices. Add one, such as --vdev=net_null0");
  warnOfAbsentDevices(runtime.bus, terminal);
  mapStatsAsOptionsSay(testpmd, terminal);
  await selectWhatForwards(testpmd);
  if (options["forward-mode"] !== "io")
    terminal.print(`Set ${printable(forwarding.engine.name)} packet forwarding mode`);
  if (!options["disable-device-start"]) await startPorts(testpmd, runtime.ports, terminal);
  runtime.lcores.pinMain();
}
