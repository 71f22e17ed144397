import { statSync } from "node:fs";
import { BurstlineError, within } from "@burstline/config";
import { compile } from "./compile.ts";
import { capture, explain } from "./source-lines.ts";
import { checkStage, parseStageArgs, type Stage } from "./stage.ts";

/** A stage, with the way for an lcore to import it. */
export class LoadedStage {
  readonly definition: Stage;
  readonly module: string;
  readonly export: string;

  constructor(definition: Stage, module: string, name: string) {
    this.definition = definition;
    this.module = module;
    this.export = name;
  }

  /** Throws what the stage would say of these `key=value,...` arguments. */
  checkArgs(args: string): void {
    within(this.definition.name, () => parseStageArgs(this.definition, args));
  }
}

/** Takes a stage from a module that Node can import as it is. */
export async function importStage(module: string | URL, name = "default"): Promise<LoadedStage> {
  const definition = (await import(String(module)))[name];
  checkStage(definition);
  return new LoadedStage(definition, String(module), name);
}

/** Compiles a TypeScript or JavaScript file, in any folder, whose default export is a stage. */
export async function loadStage(file: string): Promise<LoadedStage> {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) throw new BurstlineError("ENOENT", `${file}: no such file`);
  const module = await compile(file);
  try {
    return await importStage(module);
  } catch (error) {
    const thrown = capture(error);
    // Node names the importing module, which here is all of the code.
    const message = thrown.message.replace(/data:text\/javascript\S+/, file);
    const explained = explain({ ...thrown, message });
    throw new BurstlineError("EINVAL", explained === message ? `${file}: ${message}` : explained, { cause: error });
  }
}
