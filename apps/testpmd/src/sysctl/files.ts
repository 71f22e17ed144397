import { type Assignment, readSysctlConf } from "@burstline/config";
import { readLinesAsync } from "@burstline/core";
import type { PciBus } from "@burstline/pci";
import type { Runtime } from "@burstline/runtime";
import type { Output } from "../output.ts";
import { warnOfForeign } from "./run.ts";

/** Before any card is attached. */
export async function loadSysctlFiles(
  { bus, ending }: Runtime,
  paths: readonly string[],
  output: Output,
): Promise<void> {
  if (paths.length === 0) return;
  const { environment } = await bus.declareSysctls();
  const files: Assignment[][] = [];
  for (const path of paths) files.push(readSysctlConf(await readLinesAsync(path, ending), path));
  warnOfForeign(environment.set(files.flat()), output);
}

/** After the cards of the command line have been. */
export function warnOfAbsentDevices({ sysctls }: PciBus, output: Output): void {
  const devices = new Set(sysctls.environment.list().flatMap(({ name }) => /^dev\.\w+\.\d+/.exec(name) ?? []));
  const present = sysctls.names();
  for (const device of [...devices].filter((each) => !present.some((name) => name.startsWith(`${each}.`))))
    output.warn(`testpmd: ${device} is not attached, so its settings wait until it is`);
}
