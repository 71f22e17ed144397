// V8 compiles a binding into optimized code as a constant only if it is local to a function and never assigned. What
// a module imports, exports or declares with `var` or `function` it loads and checks at every use, which doubles the
// cost of code made of small accessors. So a bundle's body is moved into a function, with its imports as parameters.
// The workspace's own build uses this file too, so it imports nothing.

/** With no template literals, a line of esbuild's output that starts in column 0 is a top-level statement. */
export const REQUIRED_BUILD_OPTIONS = { format: "esm", supported: { "template-literal": false } } as const;

const IMPORT = /^import (?:([^"]*) from )?"([^\n]*)";$/gm;
const EXPORT = /^export \{([^}]*)\};$/m;
/** But for an enum, which reads itself while it is being declared. */
const DECLARATION = /^var (?=[\w$]+ = (?!(?:\/\* @__PURE__ \*\/ )?\(\()|[{[])/gm;

const namesIn = (clause: string): string[][] =>
  clause
    .split(/[,{}]/)
    .map((entry) => entry.trim().split(" as "))
    .filter(([name]) => name !== "");

/** What one statement takes from a module: exports, "default", or "*" for all of it. */
export interface Import {
  readonly from: string;
  readonly names: readonly string[];
}

/** Every line of the body keeps its place, so the bundle's source map still holds. */
function takeApart(bundle: string): {
  imports: RegExpExecArray[];
  parameters: string;
  body: string;
  exported: string[][];
} {
  const imports = [...bundle.matchAll(IMPORT)];
  const blank = (statement: string): string => statement.replace(/.+/g, "");
  return {
    imports,
    parameters: imports.flatMap(([, clause = ""]) => namesIn(clause).map((names) => names.at(-1))).join(", "),
    body: bundle.replace(IMPORT, blank).replace(EXPORT, blank).replace(DECLARATION, "let "),
    exported: namesIn(EXPORT.exec(bundle)?.[1] ?? ""),
  };
}

/** Rewrites a bundle of esbuild's as a module with the same exports. */
export function makeBindingsConstant(bundle: string, awaits: boolean): string {
  const { imports, parameters, body, exported } = takeApart(bundle);
  const results = exported.map((_, index) => `$export${index}`);
  // A module that awaits cannot be loaded with require(), so do that only where it is needed.
  const call = awaits ? "await (async " : "(";
  return [
    `const [${results.join(", ")}] = ${call}(${parameters}) => { ${body}`,
    `return [${exported.map(([local]) => local).join(", ")}];`,
    `})(${parameters});`,
    ...imports.map(([statement]) => statement),
    `export { ${exported.map((names, index) => `${results[index]} as ${names.at(-1)}`).join(", ")} };\n`,
  ].join("\n");
}

/** Rewrites it as a function that takes what it imports, in order, and resolves to its exports. */
export function makeScript(bundle: string): { imports: Import[]; code: string } {
  const { imports, parameters, body, exported } = takeApart(bundle);
  const namesOf = (clause: string): string[] =>
    namesIn(clause).map(([name], index) => (index === 0 && !/^[{*]/.test(clause) ? "default" : name));
  const result = exported.map((names) => `${names.at(-1)}: ${names[0]}`).join(", ");
  return {
    imports: imports.map(([, clause = "", from]) => ({ from, names: namesOf(clause) })),
    code: `"use strict"; async (${parameters}) => { ${body}\nreturn { ${result} };\n}`,
  };
}

/** The statements of the bundle that `makeScript` was given. */
export const bodyOfScript = (code: string): string => code.slice(code.indexOf("{") + 1, code.lastIndexOf("\nreturn {"));
