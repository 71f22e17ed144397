import { BurstlineError } from "@burstline/config";
import { importModule } from "../loading/import-module.ts";

declare const result: unique symbol;

/** How another thread can make a `T`: functions do not cross threads, but the name of one and plain data do. */
export interface Recipe<T> {
  /** The URL of a module, in JavaScript or TypeScript. */
  readonly module: string;
  readonly export: string;
  /** Anything that `structuredClone` can copy. */
  readonly args?: unknown;
  readonly [result]?: T;
}

/** Imports the recipe's function, and calls it with the recipe's arguments and then `extra`. */
export async function followRecipe<T>(recipe: Recipe<T>, ...extra: unknown[]): Promise<T> {
  const make = (await importModule(recipe.module))[recipe.export];
  if (typeof make === "function") return make(recipe.args, ...extra);
  throw new BurstlineError("ENOENT", `${recipe.module} exports no function named ${recipe.export}`);
}

type Makers = Record<string, (args: never, ...extra: never[]) => unknown>;

/** Makes typed recipes for one module's exports: `recipesFor<typeof import("./queues.ts")>(url)`. */
export function recipesFor<Module extends Makers>(module: string | URL) {
  return <Name extends keyof Module & string>(
    name: Name,
    args?: Parameters<Module[Name]>[0],
  ): Recipe<Awaited<ReturnType<Module[Name]>>> => ({ module: String(module), export: name, args });
}
