// Finds what of its file a stage needs: the declarations to run again on an lcore, and the values to copy there.
import { BurstlineError } from "@burstline/config";
import { formatPlace } from "@burstline/core/internal";
import type { AnyNode, CallExpression, Node, Property, SpreadElement, VariableDeclarator } from "acorn";
import type { Stage } from "../stage.ts";
import { isArena, isCode, isPlainData } from "./live-values.ts";
import { childrenOf, contains, type Reference, type Scope, type SourceFile, type Variable } from "./source-file.ts";

const PASS_IT = "make it inside create, or give the stage plain data, such as a table's address";

const keyOf = (member: Property | SpreadElement): string | undefined =>
  member.type === "Property" && !member.computed && member.key.type === "Identifier" ? member.key.name : undefined;

const createOf = (node: AnyNode): Property | undefined =>
  node.type === "ObjectExpression" ? (node.properties.find((each) => keyOf(each) === "create") as Property) : undefined;

const isFunction = ({ type }: Node): boolean => type.includes("Function");

/** The first node that passes `test`, leaving out what lies inside one that passes `skip`. */
function find(node: AnyNode, test: (node: AnyNode) => boolean, skip: (node: Node) => boolean): AnyNode | undefined {
  if (test(node)) return node;
  for (const child of skip(node) ? [] : childrenOf(node)) {
    const found = find(child, test, skip);
    if (found) return found;
  }
  return undefined;
}

/** Whether an import gives it its value, in any of the ways that CommonJS and bundlers write one. */
function isImported({ defs: [first] }: Variable): boolean {
  const imports = (node: AnyNode | null | undefined): boolean => {
    if (node?.type === "AwaitExpression") return imports(node.argument);
    if (node?.type === "MemberExpression") return imports(node.object);
    if (node?.type !== "CallExpression" || node.callee.type !== "Identifier") return node?.type === "ImportExpression";
    return /^_*require/.test(node.callee.name) || (node.callee.name.startsWith("__") && imports(node.arguments[0]));
  };
  return first?.type === "ImportBinding" || (first?.node.type === "VariableDeclarator" && imports(first.node.init));
}

/** Whether it is the `a` of `a.b.c = d`. */
function assignsMember(source: SourceFile, identifier: Node): boolean {
  let [node, parent] = [identifier, source.parentOf(identifier)];
  while (parent?.type === "MemberExpression" && parent.object === node)
    [node, parent] = [parent, source.parentOf(parent)];
  return parent?.type === "UpdateExpression" || (parent?.type === "AssignmentExpression" && parent.left === node);
}

export class Needs {
  readonly stage: Stage;
  readonly call: CallExpression;
  /** Around the call, the outermost first. */
  readonly scopes: readonly Scope[];
  /** The parts of the call's argument that are code. The stage's other members are copied. */
  readonly definition: AnyNode[] = [];
  readonly copiedMembers: Record<string, unknown> = {};
  readonly declarations = new Set<AnyNode>();
  readonly copies = new Map<Variable, unknown>();
  private readonly source: SourceFile;
  private readonly closure: readonly Record<string, unknown>[];
  /** Those whose declarations run again, each with the first place that uses it. */
  private readonly remade = new Map<Variable, Node>();

  /** `closure` is that of the stage's `create`. */
  constructor(source: SourceFile, call: CallExpression, stage: Stage, closure: readonly Record<string, unknown>[]) {
    const [argument] = call.arguments;
    const create = createOf(argument);
    this.source = source;
    this.call = call;
    this.stage = stage;
    this.scopes = source.scopesAround(call);
    // One that was written elsewhere closes over other variables.
    this.closure = create && isFunction(create.value) ? closure : [];
    for (const part of argument.type === "ObjectExpression" ? argument.properties : [argument]) {
      const key = part.type === "Property" ? keyOf(part) : undefined;
      const value = key && Reflect.get(stage, key);
      if (key && isPlainData(value)) this.copiedMembers[key] = value;
      else this.definition.push(part);
    }
    for (const part of this.definition) this.follow(part);
    for (const [variable, use] of this.remade) this.checkUnshared(variable, use);
  }

  private refuse(at: Node, problem: string, remedy = PASS_IT): never {
    const place = formatPlace(this.source.placeOf(at));
    throw new BurstlineError(
      "EINVAL",
      `${place}: stage ${this.stage.name} runs on an lcore, and ${problem}: ${remedy}`,
    );
  }

  private follow(code: AnyNode): void {
    const hasOwnThis = ({ type }: Node): boolean => /^(Function|ClassBody)/.test(type);
    const self = find(code, ({ type }) => type === "ThisExpression" || type === "Super", hasOwnThis);
    if (self) this.refuse(self, "`this` stays on the main thread");
    for (const { resolved: variable, identifier } of this.source.referencesIn(code)) {
      if (!variable && ["exports", "module"].includes(identifier.name))
        this.refuse(
          identifier,
          `\`${identifier.name}\` stays on the main thread`,
          "use a variable that is not exported",
        );
      if (!variable || contains(code, variable.scope.block) || this.copies.has(variable) || this.remade.has(variable))
        continue;
      const live = isImported(variable) ? undefined : this.liveValueOf(variable);
      if (live && isPlainData(live.value)) this.copies.set(variable, live.value);
      else this.remake(variable, identifier);
    }
  }

  /** A compiler may have renamed a variable that hides another, so a name counts only where it is the one of its kind. */
  private liveValueOf({ name, defs, references, scope }: Variable): { value: unknown } | undefined {
    const isClosedOver = references.some(({ from }) => from.variableScope !== scope.variableScope);
    const holders = this.closure.filter((variables) => Object.hasOwn(variables, name));
    const isUnique = holders.length === 1 && this.scopes.filter(({ set }) => set.has(name)).length === 1;
    if (!isClosedOver || !isUnique) return undefined;
    const value = holders[0][name];
    // The program may not have come to its declaration yet.
    return value === undefined && references.some(({ init }) => init) && defs[0]?.type === "Variable"
      ? undefined
      : { value };
  }

  private remake(variable: Variable, use: Node): void {
    const { name, defs } = variable;
    const { type, node, parent } = defs[0] ?? {};
    const declaration = type === "ImportBinding" ? parent : node;
    if (!declaration || defs.length > 1 || type === "Parameter" || type === "CatchClause" || this.isLoops(declaration))
      this.refuse(use, `the value of \`${name}\` cannot be copied there`);
    if (contains(declaration, this.call) && (declaration as VariableDeclarator).init !== this.call)
      this.refuse(use, `\`${name}\`, which defines it, must not run there`, "move what the stage needs out of it");
    const awaitsWork = (each: AnyNode): boolean =>
      each.type === "AwaitExpression" && each.argument.type !== "ImportExpression";
    if (find(declaration, awaitsWork, isFunction))
      this.refuse(use, `\`${name}\`, which the program has awaited, cannot be copied there`);
    this.remade.set(variable, use);
    this.declarations.add(declaration);
    this.follow(declaration);
  }

  private isLoops(declaration: Node): boolean {
    const statement = this.source.parentOf(declaration);
    return statement?.type === "VariableDeclaration" && /^For/.test(this.source.parentOf(statement)?.type ?? "");
  }

  /** What the rest of the program changes, or shares with the stage, would not be the same on the lcore. */
  private checkUnshared(variable: Variable, use: Node): void {
    const [{ type, node }] = variable.defs;
    const live = this.liveValueOf(variable);
    if (type === "ImportBinding" || isArena(live?.value)) return;
    const others = variable.references.filter((reference) => !this.isStages(reference));
    const change = others.find((each) => each.isWrite() || assignsMember(this.source, each.identifier));
    const lineOf = ({ identifier }: Reference): number => this.source.placeOf(identifier).line;
    if (change) this.refuse(use, `would not see how line ${lineOf(change)} changes \`${variable.name}\``);
    if (node.type !== "VariableDeclarator" || !node.init || isImported(variable)) return;
    if (live ? isCode(live.value) : !["NewExpression", "ArrayExpression"].includes(node.init.type)) return;
    const isExported = this.source.parentOf(this.source.parentOf(node) as Node)?.type === "ExportNamedDeclaration";
    const sharer = others.length > 0 ? `line ${lineOf(others[0])}` : isExported && "the files that import it";
    if (sharer) this.refuse(use, `cannot share the object \`${variable.name}\` with ${sharer}`);
  }

  /** Whether it is in this stage's code, or in the definition of another. */
  private isStages({ identifier }: Reference): boolean {
    for (let node: AnyNode | undefined = identifier as AnyNode; node; node = this.source.parentOf(node))
      if (this.declarations.has(node) || node === this.call || createOf(node)) return true;
    return false;
  }
}
