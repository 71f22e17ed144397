// What a bundler gets for a public entry, by the "module" condition, which Node does not have. See installed.js.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { build } from "esbuild";
import { ENTRIES } from "./packages.js";

async function exportedNames(source) {
  const { metafile } = await build({
    entryPoints: [source],
    bundle: true,
    packages: "external",
    external: ["*/generated/messages.js"],
    platform: "node",
    format: "esm",
    metafile: true,
    write: false,
    logLevel: "silent",
  });
  const names = Object.values(metafile.outputs)[0].exports;
  for (const [, passedOn] of readFileSync(source, "utf8").matchAll(/^export \* from "(@burstline\/.*)"/gm))
    names.push(...(await exportedNames(ENTRIES.find(({ specifier }) => specifier === passedOn).source)));
  return [...new Set(names)];
}

/** Writes `folder`/`file`, which has the exports of `source`, and takes them from the installed `specifier`. */
export async function writeForBundlers(folder, file, specifier, source) {
  const names = await exportedNames(source);
  const up = "../".repeat(file.split("/").length - 1) || "./";
  const words = [specifier, ...names].map((word) => `"${word}"`);
  mkdirSync(dirname(join(folder, file)), { recursive: true });
  cpSync(new URL("./installed.js", import.meta.url), join(folder, "installed.mjs"));
  writeFileSync(
    join(folder, file),
    `import { installed } from "${up}installed.mjs";\nexport const [${names.join(", ")}] = installed(${words.join(", ")});\n`,
  );
}
