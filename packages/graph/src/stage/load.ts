import { resolve } from "node:path";
import { BurstlineError } from "@burstline/config";
import {
  blaming,
  compile,
  exportsOf,
  findModule,
  type ModuleSource,
  providePackagesOf,
} from "@burstline/core/internal";
import { checkStage, type Stage } from "./stage.ts";

providePackagesOf(import.meta.url);

/** Where an lcore can import a stage. */
export interface StageHome {
  readonly module: ModuleSource;
  readonly export: string;
}

const homes = new WeakMap<object, StageHome>();

/** Notes that an lcore finds these exports in this module. */
export function registerStages(module: ModuleSource, exports: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(exports))
    if (value instanceof Object && !homes.has(value)) homes.set(value, { module, export: name });
}

export function homeOf(stage: Stage): StageHome {
  const home = homes.get(stage);
  if (home) return home;
  const remedy = "export it from the pipeline's file, or get it from loadStage or importStage";
  throw new BurstlineError("EINVAL", `an lcore has no way to import the stage ${stage.name}: ${remedy}`);
}

async function importExport(module: ModuleSource, name: string): Promise<unknown> {
  const exports = await exportsOf(module);
  registerStages(module, exports);
  return exports[name];
}

/** Takes a stage from a module that Node can import as it is. */
export async function importStage(module: string | URL, name = "default"): Promise<Stage> {
  const stage = await importExport(String(module), name);
  checkStage(stage);
  return stage;
}

/** Compiles a file or a package, and returns its default export if that passes `check`. */
export async function loadFile<T>(
  file: string,
  check: (value: unknown) => asserts value is T,
  sources = new Set<string>(),
): Promise<T> {
  sources.add(resolve(file));
  const module = await compile(await findModule(file), { sources });
  return blaming(file, async () => {
    const value = await importExport(module, "default");
    check(value);
    return value;
  });
}

/** Compiles a TypeScript or JavaScript file, in any folder, or a package, whose default export is a stage. */
export function loadStage(file: string): Promise<Stage> {
  return loadFile(file, checkStage);
}
