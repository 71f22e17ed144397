// Node never frees a module that it has imported, so each reload would leak one. A user's file runs as a script.
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import type { Import } from "./constant-bindings.ts";

/** A compiled file: the text of a function that takes its imports and gives its exports. */
interface Script {
  readonly file: string;
  /** Of this compilation. */
  readonly name: string;
  readonly imports: readonly Import[];
  readonly code: string;
}

/** A URL, or a script. */
export type ModuleSource = string | Script;

type Exports = Record<string, unknown>;

/** The one that runs, the one that replaces it, and some for programs that load a file more than once. */
const VERSIONS_KEPT = 8;

/** By file and then by name, the least recently used first. */
const evaluated = new Map<string, Map<string, Promise<Exports>>>();

// biome-ignore lint/security/noGlobalEval: it is the user's own stage, and only eval keeps the numbers of its lines
const evaluateGlobally: (code: string) => (...imports: unknown[]) => Promise<Exports> = globalThis.eval;

/** A stage must share the running program's arena and caches, wherever its file lies and whatever is installed there. */
export const RUNNING_PACKAGES = /^@burstline\/(config|core|ethdev|graph|linux|pipeline|stages|tables)$/;

export const locate = (specifier: string): string =>
  RUNNING_PACKAGES.test(specifier) ? pathToFileURL(createRequire(import.meta.url).resolve(specifier)).href : specifier;

export function isValidScript(code: string): boolean {
  try {
    return evaluateGlobally(code) instanceof Function;
  } catch {
    return false;
  }
}

async function evaluate({ imports, code }: Script): Promise<Exports> {
  const values: unknown[] = [];
  for (const { from, names } of imports) {
    const exports = await import(locate(from));
    for (const name of names) {
      if (name !== "*" && !(name in exports))
        throw new SyntaxError(`${from} does not provide an export named '${name}'`);
      values.push(name === "*" ? exports : exports[name]);
    }
  }
  return evaluateGlobally(code)(...values);
}

/** As with `import`, a thread runs each module once. */
export function exportsOf(module: ModuleSource): Promise<Exports> {
  if (typeof module === "string") return import(module);
  const versions = evaluated.get(module.file) ?? new Map<string, Promise<Exports>>();
  const exports = versions.get(module.name) ?? evaluate(module);
  versions.delete(module.name);
  evaluated.set(module.file, versions.set(module.name, exports));
  if (versions.size > VERSIONS_KEPT) versions.delete(versions.keys().next().value as string);
  return exports;
}
