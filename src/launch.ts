import { drivers } from "@burstline/drivers";
import * as pipeline from "@burstline/pipeline";
import type { Runtime } from "@burstline/runtime";

export interface LaunchOptions<Values = unknown> extends Omit<pipeline.LaunchOptions<Values>, "drivers"> {
  /** The default is all of ours, each loaded when a device first asks for it. To add one: `[...drivers, mine]`. */
  readonly drivers?: pipeline.LaunchOptions["drivers"];
}

/** Runs a pipeline or a stage between some ports, until its runtime is closed. */
export function launch<Values = unknown>(
  source: pipeline.PipelineSource<Values>,
  options: NoInfer<LaunchOptions<Values>>,
): Promise<Runtime> {
  return pipeline.launch(source, { ...options, drivers: options.drivers ?? drivers });
}
