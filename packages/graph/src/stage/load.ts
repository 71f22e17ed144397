import { statSync } from "node:fs";
import { resolve } from "node:path";
import { BurstlineError } from "@burstline/config";
import { compile } from "./compile.ts";
import { exportsOf, type ModuleSource } from "./modules.ts";
import { capture, explain } from "./source-lines.ts";
import { checkStage, type Stage } from "./stage.ts";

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

/** Runs `action`, and turns what a user's code throws in it into an error that gives the line, or else `place`. */
export async function blaming<T>(place: string, action: () => T | Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    if (error instanceof BurstlineError)
      throw new BurstlineError(error.code, `${place}: ${error.message}`, { cause: error });
    const thrown = capture(error);
    // Node names the importing module, which here is all of the code.
    const message = thrown.message.replace(/data:text\/javascript\S+/, place);
    const explained = explain({ ...thrown, message });
    throw new BurstlineError("EINVAL", explained === message ? `${place}: ${message}` : explained, { cause: error });
  }
}

/** Compiles a file, and returns its default export if that passes `check`. */
export async function loadFile<T>(
  file: string,
  check: (value: unknown) => asserts value is T,
  sources = new Set<string>(),
): Promise<T> {
  sources.add(resolve(file));
  if (!statSync(file, { bigint: true, throwIfNoEntry: false })?.isFile())
    throw new BurstlineError("ENOENT", `${file}: no such file`);
  const module = await compile(file, sources);
  return blaming(file, async () => {
    const value = await importExport(module, "default");
    check(value);
    return value;
  });
}

/** Compiles a TypeScript or JavaScript file, in any folder, whose default export is a stage. */
export function loadStage(file: string): Promise<Stage> {
  return loadFile(file, checkStage);
}
