// Gives each package its types/: one declaration file for each entry, with only what that entry exports or mentions.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, rmSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { build } from "rolldown";
import { dts } from "rolldown-plugin-dts";
import { PUBLISHED, ROOT } from "./packages.js";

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

rmSync(scratch, { recursive: true, force: true });
const options = ["--noEmit", "false", "--emitDeclarationOnly", "--noCheck", "--rootDir", ".", "--outDir", scratch];
execFileSync("tsc", options, { cwd: ROOT, stdio: "inherit", shell: process.platform === "win32" });

for (const { folder, manifest } of PUBLISHED) {
  const entries = Object.values(manifest.exports ?? {}).filter(({ types }) => types);
  if (entries.length === 0) continue;
  const emitted = join(scratch, relative(ROOT, folder));
  if (existsSync(join(folder, "generated")))
    cpSync(join(folder, "generated", "messages.d.ts"), join(emitted, "generated", "messages.d.ts"));
  const input = entries.map((entry) => [
    basename(entry.types, ".ts"),
    join(emitted, entry["@burstline/source"].replace(/\.ts$/, ".d.ts")),
  ]);
  await build({
    input: Object.fromEntries(input),
    external: /^[@a-z](?!:)/,
    plugins: [dts({ dtsInput: true, tsconfig: false }), tidy],
    experimental: { attachDebugInfo: "none" },
    output: { dir: join(folder, "types"), cleanDir: true, chunkFileNames: "shared-[name].ts" },
    logLevel: "warn",
  });
}
rmSync(scratch, { recursive: true });
