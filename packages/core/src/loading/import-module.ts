// Imports a user's module on any thread. Node runs what it can, and the rest is compiled.
import { statSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { BurstlineError } from "@burstline/config";
import { refusePipeOrDevice } from "../files/pipes.ts";
import { importLazily } from "../limits/loading.ts";
import { compile } from "./compile.ts";
import { build } from "./compiler.ts";
import { type Exports, exportsOf, type ModuleSource } from "./modules.ts";
import { blaming } from "./source-lines.ts";

const TYPESCRIPT = /^file:[^?#]*\.([cm]?ts|tsx)($|[?#])/;

/**
 * Node gives these before it has run any of the module: it imports TypeScript, or us from where we are not installed, or
 * has `import` and `export` in a CommonJS package.
 */
const isBeyondNode = (error: unknown): boolean =>
  error instanceof SyntaxError
    ? /outside a module|token 'export'/.test(error.message)
    : /^ERR_(MODULE_NOT_FOUND|UNKNOWN_FILE_EXTENSION)$/.test(String((error as NodeJS.ErrnoException)?.code));

const compiled = new Map<string, Promise<ModuleSource>>();
let compileUrl = (url: string): Promise<ModuleSource> => compile(fileURLToPath(url));

/** An lcore leaves it to the main thread, so that all run the same code, and the compiler keeps off the lcore's CPU. */
export function compileElsewhere(ask: (url: string) => Promise<ModuleSource>): void {
  compileUrl = ask;
}

export function compileOnce(url: string): Promise<ModuleSource> {
  const module = compiled.get(url) ?? compileUrl(url);
  compiled.set(url, module);
  module.catch(() => compiled.delete(url));
  return module;
}

/** As `import`, but also for TypeScript. */
export async function importModule(url: string): Promise<Exports> {
  if (!TYPESCRIPT.test(url) && !compiled.has(url)) {
    try {
      return await importLazily(url);
    } catch (error) {
      if (!url.startsWith("file:") || !isBeyondNode(error)) throw error;
    }
  }
  return exportsOf(await compileOnce(url));
}

/** Node 20 can resolve an import only from the module that asks, so esbuild does it. */
async function resolveImport(specifier: string): Promise<string | undefined> {
  let found: string | undefined;
  await build({
    stdin: { contents: "" },
    write: false,
    bundle: true,
    platform: "node",
    conditions: [],
    logLevel: "silent",
    plugins: [
      {
        name: "resolve",
        setup: (plugin) =>
          plugin.onStart(async () => {
            const { path, external } = await plugin.resolve(specifier, {
              kind: "import-statement",
              resolveDir: resolve(),
            });
            if (path !== "" && !external) found = path;
          }),
      },
    ],
  });
  return found;
}

/** The file that a user means: one by that name, or else the entry of a package that is installed where the user stands. */
export async function findModule(specifier: string): Promise<string> {
  refusePipeOrDevice(specifier);
  if (statSync(specifier, { bigint: true, throwIfNoEntry: false })?.isFile()) return specifier;
  const isPath = /^[./]/.test(specifier);
  const found = isPath ? undefined : await resolveImport(specifier);
  if (found) return found;
  throw new BurstlineError("ENOENT", `${specifier}: no such file${isPath ? "" : " or installed package"}`);
}

/** This also takes a package's folder, and a file's name without its ending. */
function resolveRequire(specifier: string): string | undefined {
  const exists = statSync(specifier, { bigint: true, throwIfNoEntry: false }) !== undefined;
  try {
    return createRequire(resolve("-")).resolve(exists ? resolve(specifier) : specifier);
  } catch {
    return undefined;
  }
}

/** Imports a file or a package that a user has named. An error gives the line at fault, or else that name. */
export async function importFromUser(specifier: string): Promise<Exports> {
  refusePipeOrDevice(specifier);
  const file = resolveRequire(specifier) ?? (await findModule(specifier));
  const url = pathToFileURL(file).href;
  // The compiler's errors have their place already.
  if (TYPESCRIPT.test(url)) await compileOnce(url);
  return blaming(specifier, () => importModule(url));
}
