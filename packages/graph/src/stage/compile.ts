import { readFile } from "node:fs/promises";
import { extname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { BurstlineError, decodeText } from "@burstline/config";
import type { BuildFailure, Loader, Plugin } from "esbuild";
import { makeScript, REQUIRED_BUILD_OPTIONS } from "./constant-bindings.ts";
import { isValidScript, locate, type ModuleSource, RUNNING_PACKAGES } from "./modules.ts";
import { nameForSourceMap, registerSourceMap } from "./source-lines.ts";

/** What keeps the source maps of imported modules. */
const permanent: object[] = [];

const runningPackages: Plugin = {
  name: "running-packages",
  setup(build) {
    // An import statement is resolved when the script runs, so that an error can name the package.
    build.onResolve({ filter: RUNNING_PACKAGES }, ({ path, kind }) => ({
      path: kind === "import-statement" ? path : locate(path),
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
 * Compiles a file and all that it imports, and returns a module that any thread can load. It adds the
 * files that it reads to `sources`, also if it fails.
 */
export async function compile(file: string, sources: Set<string>): Promise<ModuleSource> {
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
      banner: {
        js: `import { createRequire as $createRequire } from "node:module";\nconst require = $createRequire(${url});`,
      },
      plugins: [runningPackages, noteSources(sources), utf16Sources],
    })
    .catch((failure) => Promise.reject(describeFailure(file, failure)));
  const text = (ending: string): string => outputFiles.find(({ path }) => path.endsWith(ending))?.text ?? "";
  const name = nameForSourceMap();
  const named = (code: string): string => `${code}\n//# sourceURL=${name}`;
  const { imports, code } = makeScript(text(".js"));
  if (isValidScript(code)) return registerSourceMap({ file: url, name, imports, code: named(code) }, text(".map"));
  // Unusual code, such as a `var` that is declared twice, runs as it is, and stays in memory.
  permanent.push(registerSourceMap({ name }, text(".map")));
  const module = named(
    text(".js").replace(/(?<=^(?:import|export|\}).* )"(.*)";$/gm, (_, from) => `"${locate(from)}";`),
  );
  // Stack traces show the source URL, unless a tool has taken them over. Then they show the module's own.
  return `data:text/javascript;name=${name};base64,${Buffer.from(module).toString("base64")}`;
}
