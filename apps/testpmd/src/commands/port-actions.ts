// Starting, stopping and closing ports, with the lines that DPDK prints.

import type { Port } from "@burstline/ethdev";
import { isolate } from "../flow/isolate.ts";
import type { Output } from "../output.ts";
import type { Testpmd } from "../testpmd.ts";
import { warnOfHalfSplits } from "./buffer-split.ts";
import { withoutMembers } from "./guards.ts";

export function warnOfUnusedSizes({ name, nextConfig: { rx, tx }, capabilities }: Port, output: Output): void {
  const queues = [rx, tx, ...Object.values(rx.overrides), ...Object.values(tx.overrides)];
  if (queues.some(({ descriptors }) => descriptors) && !capabilities.descriptors)
    output.warn(`${name}: the number of descriptors has no effect on this port`);
}

export async function startPorts(testpmd: Testpmd, ports: readonly Port[], output: Output): Promise<void> {
  const { runtime, options, preferences } = testpmd;
  const stopped = withoutMembers(ports).filter(({ state }) => state === "stopped");
  if (options["flow-isolate-all"]) for (const port of stopped) await isolate(port, true, output);
  await runtime.startPorts(stopped, async (port) => {
    output.print(`Configuring Port ${port.id} (socket 0)`);
    warnOfUnusedSizes(port, output);
    await port.start();
    output.print(`Port ${port.id}: ${port.settings.macAddress}`);
  });
  warnOfHalfSplits(testpmd, stopped, output);
  if (preferences.checksLinks) {
    output.print("Checking link statuses...");
    for (const port of withoutMembers(stopped)) if (!port.link.up) output.print(`Port ${port.id} Link down`);
  }
  output.print("Done");
}

/** As in DPDK's testpmd, its flow rules end here. */
export async function stopPort({ options }: Testpmd, port: Port): Promise<void> {
  const flushes = port.state === "started" && !port.removed && !options["disable-flow-flush"];
  await port.stop();
  if (flushes) await port.flows.flush();
}

export async function closePort(port: Port, output: Output): Promise<void> {
  await port.close();
  output.print(`Port ${port.id} is closed`);
}
