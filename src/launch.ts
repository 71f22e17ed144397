import { drivers } from "@burstline/drivers";
import { launch as launchWith, type PipelineSource, type LaunchOptions as WithDrivers } from "@burstline/pipeline";
import type { Runtime } from "@burstline/runtime";

export interface LaunchOptions<Values = unknown> extends Omit<WithDrivers<Values>, "drivers"> {
  /** The default is all of ours, each loaded when a device first asks for it. To add one: `[...drivers, mine]`. */
  readonly drivers?: WithDrivers["drivers"];
}

/** Runs a pipeline or a stage between some ports, until its runtime is closed. */
export function launch<Values = unknown>(
  source: PipelineSource<Values>,
  options: NoInfer<LaunchOptions<Values>>,
): Promise<Runtime> {
  return launchWith(source, { ...options, drivers: options.drivers ?? drivers });
}
