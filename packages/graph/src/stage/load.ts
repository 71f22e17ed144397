import { resolve } from "node:path";
import { BurstlineError } from "@burstline/config";
import {
  blaming,
  compile,
  exportsOf,
  exportsOfUsersFile,
  findModule,
  type ModuleSource,
  providePackagesOf,
} from "@burstline/core/internal";
import { Serializer } from "@burstline/ethdev/kit";
import { siteOf } from "./definition-site.ts";
import { extractStages } from "./extract/extract.ts";
import { registry } from "./registry.ts";
import { checkStage, type Stage } from "./stage.ts";

providePackagesOf(import.meta.url);

/** Where an lcore can import a stage. */
export interface StageHome {
  readonly module: ModuleSource;
  readonly export: string;
}

const homes = registry<StageHome>("homes");
const extracted = new WeakMap<object, StageHome>();
const extractions = new Serializer();

/** Notes that an lcore finds these exports in this module. */
export function registerStages(module: ModuleSource, exports: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(exports))
    if (value instanceof Object && !homes.has(value)) homes.set(value, { module, export: name });
}

export function homeOf(stage: Stage): StageHome {
  const home = homes.get(stage) ?? extracted.get(stage);
  if (home) return home;
  const remedy = "export it from the pipeline's file, or in a program make it with defineStage";
  throw new BurstlineError("EINVAL", `an lcore has no way to import the stage ${stage.name}: ${remedy}`);
}

/**
 * Gives a home to those that the program has defined or imported itself, by extracting them from their files. With
 * `afresh` it does so again, for the values that their variables have now.
 */
export function findHomes(stages: readonly Stage[], afresh = false): Promise<void> {
  return extractions.run(async () => {
    const wanted = stages.filter((stage) => !homes.has(stage) && siteOf(stage) && (afresh || !extracted.has(stage)));
    if (wanted.length === 0) return;
    for (const [stage, home] of await extractStages(new Set(wanted))) extracted.set(stage, home);
  });
}

/** Takes a stage from a module that Node can import as it is. */
export async function importStage(module: string | URL, name = "default"): Promise<Stage> {
  const exports = await exportsOf(String(module));
  registerStages(String(module), exports);
  const stage = exports[name];
  checkStage(stage);
  return stage;
}

/** Compiles a file or a package, and returns its default export if that passes `check`. */
export async function loadFile<T>(
  file: string,
  check: (value: unknown) => asserts value is T,
  sources = new Set<string>(),
  signal?: AbortSignal,
): Promise<T> {
  sources.add(resolve(file));
  const module = await compile(await findModule(file), { sources });
  return blaming(file, async () => {
    const exports = await exportsOfUsersFile(file, module, signal);
    registerStages(module, exports);
    const value = exports.default;
    check(value);
    return value;
  });
}

/** Compiles a TypeScript or JavaScript file, in any folder, or a package, whose default export is a stage. */
export function loadStage(file: string): Promise<Stage> {
  return loadFile(file, checkStage);
}
