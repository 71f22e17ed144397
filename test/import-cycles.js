import { dirname, join, sep } from "node:path";

/** The two entries of the folder where the paths part, such as `rx` and `device.ts`. */
function whereTheyPart(from, to) {
  const [a, b] = [from.split(sep), to.split(sep)];
  const depth = a.findIndex((part, index) => part !== b[index]) + 1;
  return [a, b].map((parts) => parts.slice(0, depth).join("/"));
}

/**
 * Each shortest circle of imports, among the files and subfolders of one folder, that passes through a subfolder.
 * A circle is given as the imports that make it. Paths are relative.
 */
export function folderCycles(imports) {
  const edges = new Map();
  for (const { path, specifier } of imports.filter((each) => each.specifier.startsWith("."))) {
    const target = join(dirname(path), specifier);
    const [from, to] = whereTheyPart(path, target);
    edges.set(from, (edges.get(from) ?? new Map()).set(to, `${path} > ${target}`));
  }
  const circleThrough = (start) => {
    // A Map's iterator also visits what is added on the way, so this searches breadth first.
    const ways = new Map([[start, []]]);
    for (const [node, way] of ways)
      for (const [next, step] of edges.get(node) ?? []) {
        if (next === start) return [[...way, step].sort().join(", ")];
        if (!ways.has(next)) ways.set(next, [...way, step]);
      }
    return [];
  };
  return [...new Set([...edges.keys()].filter((node) => !node.endsWith(".ts")).flatMap(circleThrough))];
}
