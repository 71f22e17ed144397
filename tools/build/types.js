// Gives each package its types/: one declaration file for each entry, with only what that entry exports or mentions.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { build } from "rolldown";
import { dts } from "rolldown-plugin-dts";
import { NODE_TYPES, PUBLISHED, ROOT } from "./packages.js";

const scratch = join(ROOT, "node_modules", ".declarations");

/** The bundler moves a member's comment to the line before, where editors miss it, and makes up ugly names. */
const tidy = {
  name: "tidy",
  generateBundle(_, chunks) {
    for (const chunk of Object.values(chunks))
      chunk.code = chunk.code
        .replace(
          /^( *)(.*[;{]) (\/\*\*.*)$/gm,
          (_line, indent, member, comment) => `${indent}${member}\n${indent}${comment}`,
        )
        .replace(/_\$_burstline_(\w+?)\d+/g, "$$$1");
  },
};

const declarationsOf = (source) => join(scratch, relative(ROOT, source).replace(/\.ts$/, ".d.ts"));

/** Where a module is spread into an object, as `mbuf` is made, tsc drops the comments of its arrow functions. */
function keepSpreadComments(source) {
  const text = readFileSync(source, "utf8");
  for (const [, name, from] of text.matchAll(/^import \* as (\w+) from "(\..*)";$/gm)) {
    if (!text.includes(`...${name}`)) continue;
    const spread = readFileSync(join(dirname(source), from), "utf8");
    let declarations = readFileSync(declarationsOf(source), "utf8");
    for (const [, comment, member] of spread.matchAll(/^(\/\*\* .* \*\/)\nexport const (\w+) = \(/gm))
      declarations = declarations.replace(` readonly ${member}: (`, (line) => ` ${comment}\n   ${line}`);
    writeFileSync(declarationsOf(source), declarations);
  }
}

rmSync(scratch, { recursive: true, force: true });
const options = ["--noEmit", "false", "--emitDeclarationOnly", "--noCheck", "--rootDir", ".", "--outDir", scratch];
execFileSync("tsc", options, { cwd: ROOT, stdio: "inherit", shell: process.platform === "win32" });

/** `sources` are by the names of their declaration files. */
function bundleTypes(sources, output) {
  return build({
    input: Object.fromEntries(sources.map(([name, source]) => [basename(name, ".ts"), declarationsOf(source)])),
    external: /^[@a-z](?!:)/,
    plugins: [dts({ dtsInput: true, tsconfig: false }), tidy],
    experimental: { attachDebugInfo: "none" },
    output: { cleanDir: true, chunkFileNames: "shared-[name].ts", ...output },
    logLevel: "warn",
  });
}

for (const { folder, manifest } of PUBLISHED) {
  const entries = Object.values(manifest.exports ?? {}).filter(({ types }) => types);
  if (entries.length === 0) continue;
  const messages = join(folder, "generated", "messages.d.ts");
  if (existsSync(messages)) cpSync(messages, join(scratch, relative(ROOT, messages)));
  for (const file of readdirSync(join(folder, "src"), { recursive: true }))
    if (/(?<!\.test|\.d)\.ts$/.test(file)) keepSpreadComments(join(folder, "src", file));
  const sources = entries.map((entry) => [entry.types, join(folder, entry["@burstline/source"])]);
  await bundleTypes(sources, { dir: join(folder, "types") });
}
await bundleTypes([["index.d.ts", join(ROOT, "src", "index.ts")]], {
  dir: join(ROOT, "dist", "types"),
  postBanner: NODE_TYPES,
});
rmSync(scratch, { recursive: true });
