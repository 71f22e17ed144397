// Reads the declaration files that types.js writes.
import { parseSync } from "rolldown/utils";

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
      if (node.source) imported.set(local.name, { from: node.source.value, name: (other.imported ?? local).name });
    }
  }
  return { text, comments, declared, exported, imported };
}
