// Turns the declarations of a release into a TypeScript project that compiles only if today's types can stand in for them.
//
// Each value of today must be assignable to its released type. That tries every interface in the direction in which
// it is used: an option may become wider, and a result richer. A class or a branded type is known by its name, not
// its shape, so the released declarations get today's in its place, and its own members are compared apart.
import { parseDeclarations } from "../tools/build/declarations.js";
import { read } from "./workspace.js";

const COMPARISONS = `
type Fits<Released, Today extends Released> = [Released, Today];
type NoneOf<Lost extends never> = Lost;

type On<Name, Args> = (name: Name, listener: (...args: Extract<Args, unknown[]>) => void) => unknown;
type OnEach<Events> =
  { [Name in keyof Events]: (on: On<Name, Events[Name]>) => void }[keyof Events] extends (on: infer All) => void ? All : never;

type KeysOf<T> = T extends unknown ? keyof T : never;
type At<T, Key> = T extends unknown ? (Key extends keyof T ? T[Key] : never) : never;
type ArgumentsOf<T> = T extends ((...args: infer A) => unknown) | (new (...args: infer A) => unknown) ? A : never;
type ResultOf<T> = T extends (...args: never) => infer Result ? Awaited<Result> : never;
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** The paths of members that have gone. Assignability does not notice that of an optional one. */
type Lost<Released, Today, Path extends string = "", Depth extends 0[] = []> =
  Depth["length"] extends 5 ? never
  : Same<Released, Today> extends true ? never
  : unknown extends Released ? never
  : unknown extends Today ? never
  : Released extends string | number | boolean | undefined ? never
  : Released extends (...args: never) => unknown
    ? | Lost<ArgumentsOf<Released>, ArgumentsOf<Today>, Path, Depth>
      | Lost<ResultOf<Released>, ResultOf<Today>, \`\${Path}()\`, [...Depth, 0]>
  : Released extends readonly unknown[] ? Lost<Released[number], At<Today, number>, Path, [...Depth, 0]>
  : { [Key in keyof Released & string]: Key extends KeysOf<Today>
        ? Lost<Released[Key], At<Today, Key>, \`\${Path}.\${Key}\`, [...Depth, 0]>
        : \`\${Path}.\${Key}\` }[keyof Released & string];
`;

/** The files in a text that has `# NAME` before each, and the lines before the first. */
export function unpack(text) {
  const [head, ...parts] = text.split(/^# (\S+)\n/m);
  const files = parts.flatMap((name, index) => (index % 2 === 0 ? [[name, parts[index + 1]]] : []));
  return { head: head.split("\n").filter(Boolean), files: Object.fromEntries(files) };
}

/** The lines `SPECIFIER: NAME, NAME...` at the head of a package's snapshot. */
export const valuesByEntry = (head) =>
  head.map((line) => line.split(/: |, /)).map(([specifier, ...names]) => ({ specifier, names }));

/** A file's name need not be its entry's, so go by what it exports. */
const entryOf = ({ exported }, head) =>
  valuesByEntry(head)
    .filter(({ names }) => names.every((name) => exported.has(name)))
    .reduce((best, each) => (each.names.length > best.names.length ? each : best));

const fileFor = (specifier) => specifier.replace("@burstline/", "").replaceAll("/", "-");

/** Methods become properties, whose parameters TypeScript compares strictly. */
function membersOf(members, text, className) {
  const types = new Map();
  for (const { key, kind, value, computed, optional, typeAnnotation } of members) {
    const name = `${computed ? "[" : ""}${text(key)}${computed ? "]" : ""}${optional ? "?" : ""}`;
    if (kind === "method") types.set(name, `${types.get(name) ?? ""} & { ${text(value)} }`);
    else if (kind === "constructor") types.set("new", `${text(value).replace(/;$/, "")}: ${className}`);
    else if (kind !== "set") types.set(name, text((value?.returnType ?? typeAnnotation)?.typeAnnotation ?? value));
  }
  return [...types].map(([name, type]) => `${name}${name === "new" ? "" : ":"} ${type};`).join("\n");
}

function classAsShape(node, name, text) {
  const members = node.body.body.filter(({ accessibility, key }) => !accessibility && key.type !== "PrivateIdentifier");
  const ofClass = members.filter((member) => member.static || member.kind === "constructor");
  const ofInstance = members.filter((member) => !ofClass.includes(member));
  // An emitter may gain events, so it is enough that each released one can be listened to.
  const events = text(node.superClass) === "EventEmitter" ? text(node.superTypeArguments.params[0]) : "";
  const base = node.superClass && !events ? `extends ${text(node.superClass)}${text(node.superTypeArguments)}` : "";
  const on = events && `on: OnEach<${events}>;`;
  return `interface ${name}${text(node.typeParameters)} ${base} { ${on}${membersOf(ofInstance, text)} }
    declare const ${name}: { ${membersOf(ofClass, text, node.id.name)} };`;
}

/** A tuple type that has an error unless today's export will do for `shape`, which `node` declared. */
function checksOf(node, shape, { specifier, name, isValue }) {
  const today = `import("${specifier}").${name}`;
  const any = node.typeParameters ? `<${node.typeParameters.params.map(() => "any")}>` : "";
  const [values, types] = [`typeof ${shape}, typeof ${today}`, `${shape}${any}, ${today}${any}`];
  const checks = isValue ? [`Fits<${values}>`, `NoneOf<Lost<${values}>>`] : [];
  if (/^(Class|TSInterface|TSTypeAlias)/.test(node.type)) checks.push(`NoneOf<Lost<${types}>>`);
  if (shape.endsWith("$")) checks.push(`Fits<${types}>`);
  return `[${checks}]`;
}

/** `entries` are those that may export what the file declares. */
function comparedWithToday(file, entries) {
  const text = (node) => (node ? file.text.slice(node.start, node.end) : "");
  const brands = [...file.declared].filter(([, [node]]) => text(node).endsWith(": unique symbol;"));
  const withoutBrands = (code) => brands.reduce((rest, [name]) => rest.replace(RegExp(`.*\\[${name}\\].*`), ""), code);

  function restated(node, local, shape) {
    if (node.type === "ClassDeclaration") return classAsShape(node, shape, text);
    // TypeScript cannot compare two types that infer. The released programs try them.
    if (node.type === "TSTypeAliasDeclaration" && /\binfer\b/.test(text(node)))
      return `type ${local}${text(node.typeParameters)} = any;`;
    return withoutBrands(text(node)).replace(local, () => shape);
  }

  let code = file.text;
  const checks = [];
  for (const [local, nodes] of file.declared) {
    const [node] = nodes;
    const exports = entries.flatMap(({ specifier, names, exported }) =>
      [...exported].flatMap(([name, of]) => (of === local ? { specifier, name, isValue: names.includes(name) } : [])),
    );
    const isNominal = node.type === "ClassDeclaration" || withoutBrands(text(node)) !== text(node);
    const [taken] = isNominal ? exports : [];
    const shape = taken ? `${local}$` : local;
    code = code.replace(text(node), () => restated(node, local, shape));
    if (taken) code += `import { ${taken.name} as ${local} } from "${taken.specifier}";\n`;
    for (const each of exports)
      checks.push(`${checksOf(nodes.at(-1), shape, each)}, // ${each.specifier}: ${each.name}\n`);
  }
  // Only a declaration file may rename a parameter's member for nothing.
  return `${code.replace(/^( +\w+): \w+(,?)$/gm, "$1$2")}type Checks = [\n${checks.join("")}];\n`;
}

/** The messages' classes are not in a snapshot, since they follow from the .proto file. */
const withMessages = (text) =>
  text.includes("typeof burstline.")
    ? text + /^declare namespace burstline \{$.*?^\}$/ms.exec(read("packages/control/types/client.d.ts"))[0]
    : text;

/** The project's files, from the snapshots of packages, by their names. */
export function comparisonOf(snapshots) {
  const project = { "comparisons.ts": `export {}; declare global {${COMPARISONS}}` };
  for (const [name, snapshot] of Object.entries(snapshots)) {
    const { head, files } = unpack(
      snapshot
        .replaceAll('from "./shared-', `from "./${name}-shared-`)
        .replace(/(?<=from ")@burstline\/[^"]+/g, (specifier) => `./${fileFor(specifier)}.js`),
    );
    const parsed = Object.entries(files).map(([path, text]) => ({ path, ...parseDeclarations(text) }));
    const shared = parsed.filter(({ path }) => path.startsWith("shared-"));
    const entries = parsed
      .filter((file) => !shared.includes(file))
      .map((file) => ({ ...file, ...entryOf(file, head) }));
    for (const entry of entries)
      project[`${fileFor(entry.specifier)}.ts`] = withMessages(comparedWithToday(entry, [entry]));
    for (const file of shared) project[`${name}-${file.path.replace(".d.", ".")}`] = comparedWithToday(file, entries);
  }
  return project;
}
