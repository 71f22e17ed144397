// Readies the root, or the copy of it that is named, for packing: every package as it is packed, where Node looks for
// packages. No installer manages a node_modules that lies so deep, and what these need from others is in the root's
// manifest.
import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { PUBLISHED, ROOT } from "./packages.js";

const modules = join(process.argv[2] ?? ROOT, "dist", "node_modules");

rmSync(modules, { recursive: true, force: true });
for (const { folder, manifest } of PUBLISHED) {
  const target = join(modules, manifest.name);
  for (const part of ["package.json", ...manifest.files.filter((pattern) => !pattern.startsWith("!"))])
    cpSync(join(folder, part), join(target, part), { recursive: true, filter: (path) => !path.endsWith(".bench.js") });
}
