// The API reference, from the packages' built types: a page for each package, and an index.
import { dirname, join } from "node:path";
import { declarationsAt, symbolIn } from "../declarations.js";
import { ENTRIES, LIBRARIES, ROOT } from "../packages.js";
import { docOf, layOut, signatureOf } from "./signatures.js";

const NOTICE = "<!-- Generated from the types and their comments, by: UPDATE=1 npx vitest run page -->";
const MAIN = { subpath: "README", types: join(ROOT, "dist/types/index.d.ts") };
const KINDS = { ClassDeclaration: "class", TSDeclareFunction: "function", TSEnumDeclaration: "enum" };
const IS_FUNCTION = /^declare const [\w$]+: [(<]/;

const byName = (a, b) => a.name.localeCompare(b.name, "en");
const filled = (words) =>
  words
    .join(", ")
    .replace(/(.{1,119})(?: |$)/g, "$1\n")
    .trim();

function kindOf({ file, nodes: [node] }) {
  if (node.type !== "VariableDeclaration") return KINDS[node.type] ?? "type";
  return IS_FUNCTION.test(file.text.slice(node.start, node.end)) ? "function" : "const";
}

function exportsAt(path) {
  const file = declarationsAt(path);
  const named = [...file.exported].map(([name, local]) => ({ name, ...symbolIn(file, local) }));
  const passedOn = ENTRIES.filter(({ specifier }) => file.text.includes(`export * from "${specifier}"`))
    .flatMap(({ types }) => exportsAt(types))
    .filter(({ name }) => !file.exported.has(name));
  return [...named, ...passedOn].sort(byName);
}

/** A symbol is described once: under the first entry that exports it, of the package that declares it. */
function placeSymbols() {
  const homes = new Map();
  const entries = [...ENTRIES, MAIN].map((entry) => {
    const [page] = entry.subpath.split("/");
    const symbols = exportsAt(entry.types);
    const own = symbols.filter(({ file, nodes }) => dirname(file.path) === dirname(entry.types) && !homes.has(nodes));
    for (const symbol of own)
      homes.set(symbol.nodes, { page, name: symbol.name, title: `${kindOf(symbol)} ${symbol.name}` });
    return { ...entry, page, symbols, own };
  });
  return { homes, entries };
}

function linkTo({ page, name, title }, from) {
  return `[${name}](${page === from ? "" : `${page}.md`}#${title.toLowerCase().replaceAll(" ", "-")})`;
}

/** A type that no entry exports is shown with the first symbol that mentions it, which then becomes its home. */
function describe(symbol, homes) {
  const home = homes.get(symbol.nodes);
  const mentioned = [];
  const shown = new Set([symbol.nodes]);
  const code = [signatureOf(symbol, mentioned)];
  for (const other of mentioned) {
    if (!other || homes.has(other.nodes)) continue;
    const [node] = other.nodes;
    // The messages' classes follow from the .proto file, and a type that computes is for the compiler to read.
    if (node.type === "TSModuleDeclaration" || node.typeAnnotation?.type === "TSConditionalType") continue;
    const name = (node.declarations?.[0] ?? node).id.name.replace(/\$\d+$/, "");
    homes.set(other.nodes, { ...home, name });
    shown.add(other.nodes);
    code.push(`${docOf(other.file, node).replace(/^(?=.)/gm, "// ")}\n${signatureOf(other, mentioned)}`.trim());
  }
  const elsewhere = mentioned.flatMap((other) =>
    !other || shown.has(other.nodes) ? [] : (homes.get(other.nodes) ?? []),
  );
  return {
    title: home.title,
    doc: [...new Set(symbol.nodes.map((node) => docOf(symbol.file, node)))].filter(Boolean).join("\n\n"),
    code: code.join("\n\n"),
    links: [...new Set(elsewhere)].sort(byName).map((other) => linkTo(other, home.page)),
  };
}

const section = ({ title, doc, code, links }) =>
  [
    `### ${title}`,
    doc,
    `\`\`\`ts\n${code}\n\`\`\``,
    links.length > 0 && filled([`See ${links[0]}`, ...links.slice(1)]),
  ].filter(Boolean);

const pageOf = (paragraphs) => `${[NOTICE, ...paragraphs].join("\n\n")}\n`;

/** The pages by their file names. `table` lays out a head and rows. */
export function referencePages(table) {
  const { homes, entries } = placeSymbols();
  const sections = new Map(entries.map((entry) => [entry, entry.own.map((symbol) => describe(symbol, homes))]));
  const all = [...sections.values()].flat();
  for (const [index, code] of layOut(all.map(({ code }) => code)).entries()) all[index].code = code;
  const listOf = (symbols, from) =>
    filled(symbols.map(({ name, nodes }) => linkTo({ ...homes.get(nodes), name }, from)));

  const pages = {};
  for (const { name, manifest } of LIBRARIES) {
    const parts = entries
      .filter(({ page }) => page === name)
      .flatMap((entry) => [
        `## burstline/${entry.subpath}`,
        listOf(entry.symbols, name),
        ...sections.get(entry).flatMap(section),
      ]);
    const links = `[Its README](../../packages/${name}/README.md) introduces it, and [the index](README.md) has the other packages.`;
    pages[`${name}.md`] = pageOf([`# ${name}`, `${manifest.description}.\n${links}`, ...parts]);
  }

  const main = entries.at(-1);
  const rows = LIBRARIES.map(({ name, manifest }) => [`[${name}](${name}.md)`, manifest.description]);
  pages["README.md"] = pageOf([
    "# API reference",
    "`burstline/NAME` is `@burstline/NAME` if you [install](../installing.md) the packages one by one. `readonly` is not shown.\nA type that has no heading of its own cannot be imported.",
    table(["Package", "Its job"], ...rows).trim(),
    "## burstline",
    "The main module has these, of the packages' exports.",
    ...LIBRARIES.flatMap(({ name }) => {
      const symbols = main.symbols.filter(({ nodes }) => homes.get(nodes)?.page === name);
      return symbols.length > 0 ? `From ${name}:\n${listOf(symbols)}` : [];
    }),
    ...(main.own.length > 0 ? [`Its own: ${listOf(main.own, "README")}`] : []),
    ...sections.get(main).flatMap(section),
    "## burstline/testing",
    listOf(entries.find(({ subpath }) => subpath === "pipeline/testing").symbols),
  ]);
  return pages;
}
