import { writeFileSync } from "node:fs";
import { basename } from "node:path";
import { build, transform } from "esbuild";

/**
 * esbuild turns every top-level `const` of a bundle into `var`. V8 folds a `const` into optimized code, the address
 * and length of a typed array included, but loads and checks a `var` at each use. So put the `const` back, wherever
 * esbuild itself finds no assignment.
 */
async function restoreConstants(code) {
  // An enum reads itself while it is being declared, so it has to stay.
  const declaration = /^var (?=([\w$]+) = (?!\/\* @__PURE__ \*\/ \(\()|\{)/gm;
  const { warnings } = await transform(code.replace(declaration, "const "), { format: "esm", logLimit: 0 });
  const assigned = warnings.filter(({ id }) => id === "assign-to-constant").map(({ text }) => text.split('"')[1]);
  return code.replace(declaration, (_, name) => (assigned.includes(name) ? "var " : "const "));
}

/** Bundles one entry with its own files. Packages stay imports, so each thread has one copy of each. */
export async function bundle(entry) {
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    packages: "external",
    platform: "node",
    target: "node20",
    format: "esm",
    // Fields then get their value once, in the constructor, and V8 can treat them as constants.
    tsconfigRaw: { compilerOptions: { useDefineForClassFields: false, verbatimModuleSyntax: true } },
    write: false,
  }).catch(() => process.exit(1));
  writeFileSync(`dist/${basename(entry, ".ts")}.js`, await restoreConstants(outputFiles[0].text));
}
