import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { extname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { BurstlineError, decodeText } from "@burstline/config";
import type { BuildFailure, Loader, Plugin } from "esbuild";
import { makeBindingsConstant, REQUIRED_BUILD_OPTIONS } from "./constant-bindings.ts";
import { registerSourceMap } from "./source-lines.ts";

const require = createRequire(import.meta.url);

/** A stage must share the running program's arena and caches, wherever its file lies and whatever is installed there. */
const runningPackages: Plugin = {
  name: "running-packages",
  setup(build) {
    build.onResolve({ filter: /^@burstline\/(config|core|ethdev|linux|pipeline)$/ }, ({ path }) => ({
      path: pathToFileURL(require.resolve(path)).href,
      external: true,
    }));
  },
};

const utf16Sources: Plugin = {
  name: "utf16-sources",
  setup(build) {
    build.onLoad({ filter: /\.[cm]?[jt]s$/ }, async ({ path }) => {
      const bytes = await readFile(path);
      if (!bytes.subarray(0, 16).includes(0)) return undefined;
      return { contents: decodeText(bytes).join("\n"), loader: extname(path).slice(-2) as Loader };
    });
  },
};

const noteSources = (sources: Set<string>): Plugin => ({
  name: "note-sources",
  setup(build) {
    build.onLoad({ filter: /./ }, ({ path }) => void (path.includes("node_modules") || sources.add(path)));
  },
});

function describeFailure(file: string, { errors: [first] = [], message }: BuildFailure): BurstlineError {
  const at = first?.location;
  const place = at && !at.file.includes("node_modules/esbuild/") ? `${at.file}:${at.line}:${at.column + 1}` : file;
  return new BurstlineError("EINVAL", `${place}: ${first?.text ?? message}`);
}

/**
 * Compiles a file and all that it imports, and returns the URL of a module that any thread can import. It adds the
 * files that it reads to `sources`, also if it fails.
 */
export async function compile(file: string, sources: Set<string>): Promise<string> {
  const esbuild = await import("esbuild");
  const url = JSON.stringify(pathToFileURL(file).href);
  const { outputFiles } = await esbuild
    .build({
      entryPoints: [resolve(file)],
      absWorkingDir: process.cwd(),
      outfile: "stage.js",
      bundle: true,
      write: false,
      platform: "node",
      ...REQUIRED_BUILD_OPTIONS,
      target: "node20",
      sourcemap: "external",
      sourcesContent: false,
      logLevel: "silent",
      define: { "import.meta.url": url },
      // For the CommonJS packages that it may import.
      banner: { js: `const require = (await import("node:module")).createRequire(${url});` },
      plugins: [runningPackages, noteSources(sources), utf16Sources],
    })
    .catch((failure) => Promise.reject(describeFailure(file, failure)));
  const text = (ending: string): string => outputFiles.find(({ path }) => path.endsWith(ending))?.text ?? "";
  const fast = makeBindingsConstant(text(".js"), true);
  // Unusual code, such as a `var` that is declared twice, runs as it is.
  const usable = await esbuild.transform(fast, { format: "esm" }).then(
    () => fast,
    () => text(".js"),
  );
  const name = registerSourceMap(text(".map"));
  // Stack traces show the source URL, unless a tool has taken them over. Then they show the module's own.
  return `data:text/javascript;name=${name};base64,${Buffer.from(`${usable}\n//# sourceURL=${name}`).toString("base64")}`;
}
