// A program's file, parsed, with the variable that each name in it refers to.

import { readFile } from "node:fs/promises";
import { SourceMap, type SourceMapping } from "node:module";
import { type Place, stripTypes } from "@burstline/core/internal";
import { loadLazily } from "@burstline/core/kit";
import type { AnyNode, CallExpression, Node, Program } from "acorn";

// These are the parts that we use of what eslint-scope gives, on acorn's nodes.
export interface Scope {
  readonly block: Node;
  readonly upper: Scope | null;
  /** The function or the module that it is in. */
  readonly variableScope: Scope;
  readonly set: ReadonlyMap<string, Variable>;
  readonly references: readonly Reference[];
}

export interface Variable {
  readonly name: string;
  readonly scope: Scope;
  readonly defs: readonly { readonly type: string; readonly node: AnyNode; readonly parent?: AnyNode }[];
  readonly references: readonly Reference[];
}

export interface Reference {
  readonly identifier: Node & { readonly name: string };
  readonly from: Scope;
  /** Null for a global. */
  readonly resolved: Variable | null;
  readonly init?: boolean;
  isWrite(): boolean;
}

export const contains = (outer: Node, inner: Node): boolean => outer.start <= inner.start && inner.end <= outer.end;

export const childrenOf = (node: Node): AnyNode[] =>
  Object.values(node)
    .flat()
    .filter((child) => typeof child?.type === "string");

/** As each was when it was first read, since that is nearest to what the program is running. */
const texts = new Map<string, { code: string; map?: SourceMap["payload"] }>();

export class SourceFile {
  readonly file: string;
  /** JavaScript. */
  readonly code: string;
  readonly program: Program;
  private readonly map: SourceMap | undefined;
  private readonly scopes: readonly Scope[];
  private readonly parents = new Map<Node, AnyNode>();

  private constructor(file: string, program: Program, scopes: readonly Scope[]) {
    const { code = "", map } = texts.get(file) ?? {};
    this.file = file;
    this.code = code;
    this.map = map && new SourceMap(map);
    this.program = program;
    this.scopes = scopes;
    for (const waiting: AnyNode[] = [program]; waiting.length > 0; ) {
      const parent = waiting.pop() as AnyNode;
      for (const child of childrenOf(parent)) {
        this.parents.set(child, parent);
        waiting.push(child);
      }
    }
  }

  static async read(file: string): Promise<SourceFile> {
    const [{ parse }, { analyze }] = await loadLazily("the parser of stages", () =>
      Promise.all([import("acorn"), import("eslint-scope")]),
    );
    const text =
      texts.get(file) ??
      (/\.([cm]?ts|[jt]sx)$/.test(file) ? await stripTypes(file) : { code: await readFile(file, "utf8") });
    texts.set(file, text);
    // As a script, which may be sloppy, but with all that a module may have.
    const program = parse(text.code, {
      ecmaVersion: "latest",
      allowImportExportEverywhere: true,
      allowAwaitOutsideFunction: true,
      allowReturnOutsideFunction: true,
      locations: true,
      ranges: true,
    });
    const { scopes } = analyze(program as never, { ecmaVersion: 2022, sourceType: "module" });
    return new SourceFile(file, program, scopes as unknown as Scope[]);
  }

  parentOf(node: Node): AnyNode | undefined {
    return this.parents.get(node);
  }

  /** In the file as the user wrote it. */
  placeOf({ loc }: Node): Place {
    const { line = 1, column = 0 } = loc?.start ?? {};
    const entry: Partial<SourceMapping> = this.map?.findEntry(line - 1, column) ?? {};
    return {
      file: this.file,
      line: (entry.originalLine ?? line - 1) + 1,
      column: (entry.originalColumn ?? column) + 1,
    };
  }

  /** The call with one argument that a stack trace means by this place. Tools differ a little in the column. */
  callAt({ line, column }: Place): CallExpression | undefined {
    let [nearest, least]: [CallExpression | undefined, number] = [undefined, Number.POSITIVE_INFINITY];
    for (const node of this.parents.keys() as Iterable<AnyNode>) {
      if (node.type !== "CallExpression" || node.arguments.length !== 1) continue;
      const { callee } = node;
      const named = callee.type === "SequenceExpression" ? callee.expressions[callee.expressions.length - 1] : callee;
      const name = named.type === "MemberExpression" ? named.property : named;
      // V8 points at the name, or else at the parenthesis that opens the arguments.
      for (const place of [name, ...(named === callee ? [] : node.arguments)].map((each) => this.placeOf(each))) {
        const distance = Math.abs(place.column - column);
        if (place.line === line && distance < least) [nearest, least] = [node, distance];
      }
    }
    return nearest;
  }

  referencesIn(node: Node): Reference[] {
    const near = this.scopes.filter(({ block }) => block.start < node.end && node.start < block.end);
    return near.flatMap(({ references }) => references.filter(({ identifier }) => contains(node, identifier)));
  }

  /** The outermost first. */
  scopesAround(node: Node): Scope[] {
    return this.scopes.filter(({ block }) => contains(block, node));
  }
}
