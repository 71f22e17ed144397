import { readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { build, transform } from "esbuild";

// Packages get the same treatment as users' stages. Nothing is built yet, so take it from its source.
const source = readFileSync(new URL("../../packages/pipeline/src/stage/constant-bindings.ts", import.meta.url));
const { code } = await transform(source, { loader: "ts" });
const { makeBindingsConstant, REQUIRED_BUILD_OPTIONS } = await import(
  `data:text/javascript,${encodeURIComponent(code)}`
);

/** Bundles one entry with its own files. Packages stay imports, so each thread has one copy of each. */
export async function bundle(entry) {
  const { outputFiles } = await build({
    ...REQUIRED_BUILD_OPTIONS,
    entryPoints: [entry],
    bundle: true,
    packages: "external",
    platform: "node",
    target: "node20",
    // Fields then get their value once, in the constructor, and V8 can treat them as constants.
    tsconfigRaw: { compilerOptions: { useDefineForClassFields: false, verbatimModuleSyntax: true } },
    write: false,
  }).catch(() => process.exit(1));
  const [{ text }] = outputFiles;
  const awaits = await transform(text, { supported: { "top-level-await": false } }).then(
    () => false,
    () => true,
  );
  writeFileSync(`dist/${basename(entry, ".ts")}.js`, makeBindingsConstant(text, awaits));
}
