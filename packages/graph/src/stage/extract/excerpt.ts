// Writes a module that has only what some stages need of their file. Each piece keeps its line, for the source map.
import { dirname } from "node:path";
import { serialize } from "node:v8";
import type { AnyNode, Node, VariableDeclaration } from "acorn";
import type { Needs } from "./needs.ts";
import { contains, type SourceFile, type Variable } from "./source-file.ts";

/** The name under which the module exports a stage. */
export const exportName = (index: number): string => `$stage${index}`;

class Excerpt {
  text = "";
  readonly copies: unknown[] = [];
  private readonly source: SourceFile;
  private readonly stages: readonly Needs[];
  private readonly declarations: readonly AnyNode[];
  private readonly variables: ReadonlyMap<Variable, unknown>;
  /** The functions and blocks that the stages are defined in. */
  private readonly blocks: readonly Node[];
  private line = 1;

  constructor(source: SourceFile, stages: readonly Needs[]) {
    this.source = source;
    this.stages = stages;
    this.declarations = [...new Set(stages.flatMap(({ declarations }) => [...declarations]))];
    this.variables = new Map(stages.flatMap(({ copies }) => [...copies]));
    this.blocks = [...new Set(stages.flatMap(({ scopes }) => scopes.map(({ block }) => block)))];
  }

  /** A block inside it becomes a function, which runs last: by then, all that it may use has been declared. */
  writeBlock(block: Node): void {
    for (const [{ name, scope, defs, references }, value] of this.variables) {
      // One pattern can declare both what is copied and what is not.
      if (scope.block !== block || this.declarations.includes(defs[0].node)) continue;
      const kind = references.some((each) => each.isWrite() && !each.init) ? "let" : "const";
      this.text += `${kind} ${name} = ${this.copy(value)};`;
    }
    const calls: Node[] = this.stages.map(({ call }) => call);
    const isDirectlyIn = (node: Node): boolean =>
      this.blocks.findLast((each) => each !== node && contains(each, node)) === block;
    const parts = [...this.declarations, ...calls, ...this.blocks.filter((each) => each !== this.source.program)];
    const inner: string[] = [];
    for (const node of parts.filter(isDirectlyIn).sort((a, b) => a.start - b.start)) {
      const index = calls.indexOf(node);
      if (index >= 0) this.writeStage(index);
      else if (!this.blocks.includes(node)) this.writeDeclaration(node as AnyNode);
      else {
        const name = `$block${this.blocks.indexOf(node)}`;
        this.text += `async function ${name}() {`;
        this.writeBlock(node);
        this.text += "}";
        inner.push(`await ${name}();`);
      }
    }
    this.text += inner.join("");
  }

  private writeDeclaration(node: AnyNode): void {
    const kind = node.type === "VariableDeclarator" ? (this.source.parentOf(node) as VariableDeclaration).kind : "";
    this.keep(node, `${kind} `, ";");
  }

  private writeStage(index: number): void {
    const { call, definition, copiedMembers } = this.stages[index];
    const parent = this.source.parentOf(call) as AnyNode;
    this.text += `${exportName(index)} = `;
    if (parent.type === "VariableDeclarator" && this.declarations.includes(parent))
      this.text += `${this.source.code.slice(parent.id.start, parent.id.end)};`;
    else if (call.arguments[0].type !== "ObjectExpression") this.keep(definition[0], "(", ");");
    else {
      this.text += "{";
      for (const member of definition) this.keep(member, "", ",");
      this.text += `...${this.copy(copiedMembers)} };`;
    }
  }

  private copy(value: unknown): string {
    return `$copies[${this.copies.push(value) - 1}]`;
  }

  private keep({ start, end, loc }: Node, before: string, after: string): void {
    const { line = 1, column = 0 } = loc?.start ?? {};
    this.text += `${before}${"\n".repeat(line - this.line)}`;
    const written = this.text.length - this.text.lastIndexOf("\n") - 1;
    this.text += `${" ".repeat(Math.max(0, column - written))}${this.source.code.slice(start, end)}${after}`;
    this.line = loc?.end.line ?? line;
  }
}

export function writeExcerpt(source: SourceFile, stages: readonly Needs[]): string {
  const excerpt = new Excerpt(source, stages);
  excerpt.writeBlock(source.program);
  const used = source
    .referencesIn(source.program)
    .flatMap(({ resolved, identifier }) => (resolved ? [] : identifier.name));
  const commonJs = Object.entries({ __filename: source.file, __dirname: dirname(source.file) })
    .filter(([name]) => used.includes(name))
    .map(([name, value]) => `const ${name} = ${JSON.stringify(value)};`);
  const prologue = [
    'import { deserialize as $deserialize } from "node:v8"; import { Buffer as $Buffer } from "node:buffer";',
    `const $copies = $deserialize($Buffer.from("${serialize(excerpt.copies).toString("base64")}", "base64"));`,
    `export let ${stages.map((_, index) => exportName(index)).join(", ")};`,
    ...commonJs,
  ];
  const sourceMap = source.code.match(/^\/\/# sourceMappingURL=.*/gm)?.at(-1) ?? "";
  return `${prologue.join(" ")}${excerpt.text}\n${sourceMap}`;
}
