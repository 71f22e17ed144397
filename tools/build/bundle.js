import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { build, transform } from "esbuild";
import { PUBLISHED } from "./packages.js";

// Packages get the same treatment as users' stages. Nothing is built yet, so take it from its source.
const source = readFileSync(new URL("../../packages/core/src/loading/constant-bindings.ts", import.meta.url));
const { code } = await transform(source, { loader: "ts" });
const { makeBindingsConstant, REQUIRED_BUILD_OPTIONS } = await import(
  `data:text/javascript,${encodeURIComponent(code)}`
);

/** An entry named `layout` has only enums. Taken from its source, each use of one becomes a number. */
const inlineLayouts = {
  name: "inline layouts",
  setup(bundler) {
    bundler.onResolve({ filter: /^@burstline\/[\w-]+\/layout$/ }, ({ path }) => {
      const { folder, manifest } = PUBLISHED.find(({ manifest }) => path === `${manifest.name}/layout`);
      return { path: join(folder, manifest.exports["./layout"]["@burstline/source"]) };
    });
  },
};

/** Packages stay imports, so each thread has one copy of each. */
const compile = (input) =>
  build({
    ...REQUIRED_BUILD_OPTIONS,
    ...input,
    bundle: true,
    packages: "external",
    plugins: [inlineLayouts],
    platform: "node",
    target: "node20",
    // Fields then get their value once, in the constructor, and V8 can treat them as constants.
    tsconfigRaw: { compilerOptions: { useDefineForClassFields: false, verbatimModuleSyntax: true } },
    metafile: true,
    write: false,
  }).catch(() => process.exit(1));

const outputOf = (entry) => `dist/${basename(entry, ".ts")}.js`;

async function write(file, { outputFiles: [{ text }] }) {
  const awaits = await transform(text, { supported: { "top-level-await": false } }).then(
    () => false,
    () => true,
  );
  writeFileSync(file, makeBindingsConstant(text, awaits));
}

/** Bundles one entry with its own files. */
export async function bundle(entry) {
  await write(outputOf(entry), await compile({ entryPoints: [entry] }));
}

/** For entries that must share their state: one bundle, and for each a file that names its part of it. */
export async function bundleTogether(entries) {
  const contents = entries.map((entry) => `export * from "./${entry}";`).join("\n");
  await write("dist/shared.js", await compile({ stdin: { contents, resolveDir: "." } }));
  for (const entry of entries) {
    const [{ exports }] = Object.values((await compile({ entryPoints: [entry] })).metafile.outputs);
    writeFileSync(outputOf(entry), `export { ${exports.join(", ")} } from "./shared.js";\n`);
  }
}
