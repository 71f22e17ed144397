import { type Assignment, readSysctlConf } from "@burstline/config";
import { readLinesAsync } from "@burstline/core";
import type { PciBus } from "@burstline/pci";

/** Puts the files' settings where cards find them as they are attached. Gives those that have no effect. */
export async function loadSysctlFiles(
  bus: PciBus,
  paths: readonly string[],
  signal: AbortSignal,
): Promise<readonly Assignment[]> {
  if (paths.length === 0) return [];
  const { environment } = await bus.declareSysctls();
  const files: Assignment[][] = [];
  for (const path of paths) files.push(readSysctlConf(await readLinesAsync(path, signal), path));
  environment.set(files.flat());
  return files.flat().filter(({ name }) => !environment.hasEffect(name));
}
