// Node never frees a module that it has imported, so each reload would leak one. A user's file runs as a script.
import { asUsersSee } from "../files/users-fs.ts";
import { importLazily } from "../limits/loading.ts";
import { bodyOfScript, type Import } from "./constant-bindings.ts";

/** A compiled file: the text of a function that takes its imports and gives its exports. */
interface Script {
  readonly file: string;
  /** Of this compilation. */
  readonly name: string;
  readonly imports: readonly (Import & { readonly url: string })[];
  readonly code: string;
}

/** A URL, or a script. */
export type ModuleSource = string | Script;

export type Exports = Record<string, unknown>;

/** The one that runs, the one that replaces it, and some for programs that load a file more than once. */
const VERSIONS_KEPT = 8;

/** By file and then by name, the least recently used first. */
const evaluated = new Map<string, Map<string, Promise<Exports>>>();

// biome-ignore lint/security/noGlobalEval: it is the user's own code, and only eval keeps the numbers of its lines
const evaluateGlobally: (code: string) => (...imports: unknown[]) => Promise<Exports> = globalThis.eval;

export function isValidScript(code: string): boolean {
  try {
    return evaluateGlobally(code) instanceof Function;
  } catch {
    return false;
  }
}

/** A class's static block takes `await` only inside an async function. Of a URL it is not known. */
export const awaitsAtTopLevel = (module: ModuleSource): boolean =>
  typeof module === "string" || !isValidScript(`() => (class { static { ${bodyOfScript(module.code)} } })`);

/** Calls a module's top level, in whatever way it sees fit. */
type Caller = (topLevel: () => Promise<Exports>) => Promise<Exports>;

async function evaluate({ imports, code }: Script, call: Caller): Promise<Exports> {
  const values: unknown[] = [];
  for (const { from, url, names } of imports) {
    const exports = asUsersSee(url, await importLazily(url));
    for (const name of names) {
      if (name !== "*" && !(name in exports))
        throw new SyntaxError(`${from} does not provide an export named '${name}'`);
      values.push(name === "*" ? exports : exports[name]);
    }
  }
  return call(() => evaluateGlobally(code)(...values));
}

/** As with `import`, a thread runs each module once. */
export function exportsOf(module: ModuleSource, call: Caller = (topLevel) => topLevel()): Promise<Exports> {
  if (typeof module === "string") return call(() => importLazily(module));
  const versions = evaluated.get(module.file) ?? new Map<string, Promise<Exports>>();
  const exports = versions.get(module.name) ?? evaluate(module, call);
  versions.delete(module.name);
  evaluated.set(module.file, versions.set(module.name, exports));
  // It may have failed for a shortage, which passes.
  exports.catch(() => versions.delete(module.name));
  if (versions.size > VERSIONS_KEPT) versions.delete(versions.keys().next().value as string);
  return exports;
}
