// A user's code must share the running program's arena and caches, wherever its file lies and whatever is installed there.
import { realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";

export const RUNNING_PACKAGES = /^(burstline(\/|$)|@burstline\/)/;

const providers = new Set([import.meta.url]);

/** Lets users' code import the package that this module is in, and those that it depends on. */
export function providePackagesOf(moduleUrl: string): void {
  providers.add(moduleUrl);
}

function resolveFrom(importer: string, specifier: string): string | undefined {
  try {
    return pathToFileURL(createRequire(importer).resolve(specifier)).href;
  } catch {
    return undefined;
  }
}

/** The file that Node was started with. A command such as `testpmd` is a link to it. */
export function programFile(): string | undefined {
  try {
    return realpathSync(process.argv[1]);
  } catch {
    return undefined;
  }
}

/** The URL of one of our packages. What is installed beside `importer` counts only if the program has none. */
export function locate(specifier: string, importer: string): string | undefined {
  for (const place of [...providers, programFile(), importer]) {
    const url = place && resolveFrom(place, specifier);
    if (url) return url;
  }
  return undefined;
}
