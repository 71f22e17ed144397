// Reads the declaration files that types.js writes.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parseSync } from "rolldown/utils";
import { ENTRIES } from "./packages.js";

/**
 * `declared` has the top-level statements by name, and more than one for overloads. `exported` gives the local name
 * of each export, and `imported` where each import comes from.
 */
export function parseDeclarations(text) {
  const { program, comments, errors } = parseSync("types.d.ts", text);
  if (errors.length > 0) throw new Error(`${errors[0].message}\n${errors[0].codeframe}`);
  const [declared, exported, imported] = [new Map(), new Map(), new Map()];
  for (const node of program.body) {
    const name = (node.declarations?.[0] ?? node).id?.name;
    if (name) declared.set(name, [...(declared.get(name) ?? []), node]);
    for (const { type, local, ...other } of node.specifiers ?? []) {
      if (type === "ExportSpecifier") exported.set(other.exported.name, local.name);
      if (node.source) imported.set(local.name, { from: node.source.value, name: other.imported?.name ?? local.name });
    }
  }
  return { text, comments, declared, exported, imported };
}

const files = new Map();

export function declarationsAt(path) {
  if (!files.has(path)) files.set(path, { path, ...parseDeclarations(readFileSync(path, "utf8")) });
  return files.get(path);
}

/** What a module of ours exports by that name, as `file` would import it. */
export function exportOf(from, name, file) {
  const path = from.startsWith(".")
    ? join(dirname(file.path), from.replace(/\.js$/, ".d.ts"))
    : ENTRIES.find(({ specifier }) => specifier === from)?.types;
  const other = path && declarationsAt(path);
  return other && symbolIn(other, other.exported.get(name));
}

/** The file that declares what `file` calls `local`, and its statements. Nothing, if it is not ours. */
export function symbolIn(file, local) {
  const [nodes, imported] = [file.declared.get(local), file.imported.get(local)];
  return nodes ? { file, nodes } : imported && exportOf(imported.from, imported.name, file);
}
