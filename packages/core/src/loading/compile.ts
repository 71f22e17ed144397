import { readFile } from "node:fs/promises";
import type { SourceMap } from "node:module";
import { dirname, extname, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { BurstlineError, decodeText } from "@burstline/config";
import type { BuildFailure, Loader, OutputFile, Plugin } from "esbuild";
import { refusePipeOrDevice } from "../files/pipes.ts";
import { build } from "./compiler.ts";
import { makeScript, REQUIRED_BUILD_OPTIONS } from "./constant-bindings.ts";
import { isValidScript, type ModuleSource } from "./modules.ts";
import { locate, RUNNING_PACKAGES } from "./running-packages.ts";
import { nameForSourceMap, registerSourceMap } from "./source-lines.ts";

export interface CompileOptions {
  /** The files that are read are added to it, also if the compilation fails. */
  readonly sources?: Set<string>;
  /** JavaScript to take in the place of the file's own text. */
  readonly contents?: string;
}

/** What keeps the source maps of imported modules. */
const permanent: object[] = [];

/** It notes in `urls` where each is. */
const runningPackages = (urls: Map<string, string>): Plugin => ({
  name: "running-packages",
  setup(build) {
    build.onResolve({ filter: RUNNING_PACKAGES }, ({ path, kind, importer, resolveDir }) => {
      const url = locate(path, resolve(resolveDir, importer));
      if (!url) return { errors: [{ text: `Could not resolve "${path}"` }] };
      urls.set(path, url);
      // An import statement keeps the package's name, for an error to give.
      if (kind === "import-statement") return { path, external: true };
      return { path: kind === "dynamic-import" ? url : fileURLToPath(url), external: true };
    });
  },
});

/** By these a file finds its neighbours, as a driver does its queues, so each file of a bundle needs its own. */
const OWN_PLACE = {
  "import.meta.url": "$ownUrl",
  "import.meta.filename": "$ownFile",
  "import.meta.dirname": "$ownFolder",
};

function withOwnPlace(text: string): string {
  if (!text.includes("import.meta")) return text;
  return `${text}\n;import { ${Object.values(OWN_PLACE).join(", ")} } from "burstline:own-place";`;
}

const readSources = (sources: Set<string> | undefined): Plugin => ({
  name: "read-sources",
  setup(build) {
    build.onResolve({ filter: /^burstline:own-place$/ }, ({ importer, resolveDir }) => ({
      path: resolve(resolveDir, importer),
      namespace: "own-place",
    }));
    build.onLoad({ filter: /./, namespace: "own-place" }, ({ path }) => ({
      contents: JSON.stringify({ $ownUrl: pathToFileURL(path).href, $ownFile: path, $ownFolder: dirname(path) }),
      loader: "json",
    }));
    build.onLoad({ filter: /./ }, ({ path }) => {
      if (!path.includes("node_modules")) sources?.add(path);
      return void refusePipeOrDevice(path);
    });
    build.onLoad({ filter: /\.([cm]?[jt]s|[jt]sx)$/ }, async ({ path }) => {
      const bytes = await readFile(path);
      const text = bytes.subarray(0, 16).includes(0) ? decodeText(bytes).join("\n") : bytes.toString();
      return { contents: withOwnPlace(text), loader: extname(path).replace(/^\.[cm]?/, "") as Loader };
    });
  },
});

function describeFailure(file: string, failure: BuildFailure): BurstlineError {
  if (failure instanceof BurstlineError) return new BurstlineError(failure.code, `${file}: ${failure.message}`);
  const { errors: [first] = [], message } = failure;
  const at = first?.location;
  const place = at && !at.file.includes("node_modules/esbuild/") ? `${at.file}:${at.line}:${at.column + 1}` : file;
  return new BurstlineError("EINVAL", `${place}: ${first?.text ?? message}`);
}

/** A debugger finds the user's files by their URLs. */
function withAbsoluteSources(json: string): SourceMap["payload"] {
  const map = JSON.parse(json);
  const here = pathToFileURL(resolve("-"));
  return { ...map, sources: map.sources.map((source: string) => new URL(source, here).href) };
}

const outputEnding = (outputs: OutputFile[], ending: string): string =>
  outputs.find(({ path }) => path.endsWith(ending))?.text ?? "";

const dataUrl = (type: string, text: string): string => `data:${type};base64,${Buffer.from(text).toString("base64")}`;

/** Compiles a file and all that it imports, and returns a module that any thread can load. */
export async function compile(file: string, { sources, contents }: CompileOptions = {}): Promise<ModuleSource> {
  const [path, url] = [resolve(file), pathToFileURL(file).href];
  const urls = new Map<string, string>();
  const { outputFiles } = await build({
    ...(contents === undefined
      ? { entryPoints: [path] }
      : { stdin: { contents: withOwnPlace(contents), sourcefile: path, resolveDir: dirname(path) } }),
    absWorkingDir: process.cwd(),
    outfile: "compiled.js",
    bundle: true,
    write: false,
    platform: "node",
    ...REQUIRED_BUILD_OPTIONS,
    target: "node20",
    sourcemap: "external",
    logLevel: "silent",
    define: OWN_PLACE,
    // For the CommonJS packages that it may import.
    banner: {
      js: `import { createRequire as $createRequire } from "node:module";\nconst require = $createRequire(${JSON.stringify(url)});`,
    },
    plugins: [runningPackages(urls), readSources(sources)],
  }).catch((failure) => Promise.reject(describeFailure(file, failure)));
  const [name, map] = [nameForSourceMap(), withAbsoluteSources(outputEnding(outputFiles, ".map"))];
  // A debugger is to show the file as it is.
  if (contents !== undefined && map.sources.includes(url))
    map.sourcesContent[map.sources.indexOf(url)] = await readFile(path, "utf8");
  // Editors follow the source maps only of code that seems to lie in their project.
  const named = (code: string): string =>
    `${code}\n//# sourceURL=${url}.${name}\n//# sourceMappingURL=${dataUrl("application/json", JSON.stringify(map))}`;
  const urlOf = (from: string): string => urls.get(from) ?? from;
  const script = makeScript(outputEnding(outputFiles, ".js"));
  if (isValidScript(script.code)) {
    const imports = script.imports.map((each) => ({ ...each, url: urlOf(each.from) }));
    return registerSourceMap({ file: url, name, imports, code: named(script.code) }, map);
  }
  // Unusual code, such as a `var` that is declared twice, runs as it is, and stays in memory.
  permanent.push(registerSourceMap({ name }, map));
  const module = outputEnding(outputFiles, ".js").replace(
    /(?<=^(?:import|export|\}).* )"(.*)";$/gm,
    (_, from) => `"${urlOf(from)}";`,
  );
  // Stack traces show the source URL, unless a tool has taken them over. Then they show the module's own.
  return dataUrl(`text/javascript;name=${name}`, named(module));
}

/** One TypeScript file as JavaScript, which ends in its source map. */
export async function stripTypes(file: string): Promise<{ code: string; map: SourceMap["payload"] }> {
  const { outputFiles } = await build({
    entryPoints: [file],
    outfile: `${file}.js`,
    write: false,
    sourcemap: "both",
    logLevel: "silent",
  }).catch((failure) => Promise.reject(describeFailure(file, failure)));
  return { code: outputEnding(outputFiles, ".js"), map: JSON.parse(outputEnding(outputFiles, ".map")) };
}
