// A declaration as the reference shows it: with its members' comments, and without what a caller has no use for.
import { execFileSync } from "node:child_process";
import { exportOf, symbolIn } from "../declarations.js";
import { ROOT } from "../packages.js";

const WIDTH = 120;

const childrenOf = (node) =>
  Object.values(node)
    .flat()
    .filter((child) => child?.type)
    .sort((a, b) => a.start - b.start);

/** The doc comment that stands just before a node. */
export function docOf({ text, comments }, node) {
  const last = comments.findLast(({ end }) => end <= node.start);
  if (!last?.value.startsWith("*") || !/^[\s|]*$/.test(text.slice(last.end, node.start))) return "";
  return last.value.replace(/^ *\*( |$)/gm, "").trim();
}

const asComment = (doc) => (doc ? `\n${doc.replace(/^/gm, "// ")}\n` : "");
const isHidden = ({ accessibility, key }) =>
  accessibility === "private" || accessibility === "protected" || key?.type === "PrivateIdentifier";

/** Prints the nodes of one file. What they name is added to `mentioned`. */
function printerOf(file, mentioned) {
  const between = (start, end) =>
    file.text
      .slice(start, end)
      .replace(/\/\*.*?\*\//gs, "")
      .replace(/\s+/g, " ");

  /** A function in an object becomes a method, also if it is declared elsewhere. */
  function member(node) {
    const type = node.typeAnnotation?.typeAnnotation;
    const named = type?.type === "TSTypeQuery" ? symbolIn(file, type.exprName.name) : undefined;
    const calls = (named?.nodes ?? [type]).map(
      (each) => each?.declarations?.[0].id.typeAnnotation?.typeAnnotation ?? each,
    );
    const doc = asComment(docOf(file, node) || (named ? docOf(named.file, named.nodes[0]) : ""));
    if (node.computed || !calls.every((call) => /^TS(DeclareFunction|FunctionType)$/.test(call?.type))) {
      const plain = print(node).replace(/^(static )?readonly /, "$1");
      return `${doc}${plain.replace(/^([\w ]+) = /, "$1: ").replace(/;$/, "")};`;
    }
    const name = `${node.static ? "static " : ""}${between(node.key.start, node.key.end)}${node.optional ? "?" : ""}`;
    const there = printerOf(named?.file ?? file, mentioned);
    const asMethod = ({ typeParameters, params, returnType }) =>
      `${name}${there(typeParameters)}(${params.map(there).join(", ")}): ${there(returnType.typeAnnotation)};`;
    return doc + calls.map(asMethod).join("");
  }

  function print(node) {
    switch (node?.type) {
      case undefined:
        return "";
      case "TSTypeLiteral":
      case "TSInterfaceBody":
      case "ClassBody":
        return `{ ${(node.members ?? node.body).flatMap((each) => (isHidden(each) ? [] : member(each))).join(" ")} }`;
      case "TSEnumBody":
        return `{ ${node.members.map((each) => asComment(docOf(file, each)) + print(each)).join(", ")} }`;
      case "TSUnionType":
        return node.types.map((each) => `${asComment(docOf(file, each))}| ${print(each)}`).join(" ");
      case "ObjectPattern":
        return `options${node.optional ? "?" : ""}${print(node.typeAnnotation)}`;
      case "TSQualifiedName": {
        const from = file.imported.get(node.left.name)?.from;
        if (!from?.startsWith("@burstline/")) break;
        mentioned.push(exportOf(from, node.right.name, file));
        return node.left.name.startsWith("$") ? node.right.name : between(node.start, node.end);
      }
    }
    const reference = node.typeName ?? node.exprName ?? node.superClass ?? node.expression;
    if (reference?.name) mentioned.push(symbolIn(file, reference.name));
    let [text, at] = ["", node.start];
    for (const child of childrenOf(node).filter(({ start }) => start >= node.start)) {
      if (child.start < at) continue;
      text += between(at, child.start) + print(child);
      at = child.end;
    }
    return text + between(at, node.end);
  }

  return print;
}

/** The statements of a symbol as TypeScript that is yet to be laid out. What they name is added to `mentioned`. */
export function signatureOf({ file, nodes }, mentioned) {
  // The bundler numbers names that clash.
  return nodes
    .map(printerOf(file, mentioned))
    .join("\n")
    .replace(/(?<=\w)\$\d+/g, "");
}

/** Puts members that are only a constant, with no comment above them, several to a line. */
function packConstants(code) {
  return code.replace(/(?<!\/\/.*\n)(?:^ +[A-Z][A-Z\d_]*(?:: (?:-?\d+|number);| = -?\d+,)\n){3,}/gm, (run) => {
    const indent = /^ +/.exec(run)[0];
    const words = run.trim().split(/\n +/);
    const lines = [];
    for (const word of words)
      if (`${lines.at(-1)} ${word}`.length <= WIDTH && lines.length > 0) lines[lines.length - 1] += ` ${word}`;
      else lines.push(indent + word);
    return `${lines.join("\n")}\n`;
  });
}

/** Lays out many pieces of code, in one run of the formatter. */
export function layOut(pieces) {
  const cut = "declare const cutHere: 0;";
  const input = pieces.join(`\n${cut}\n`);
  const options = { input, cwd: ROOT, encoding: "utf8", maxBuffer: 2 ** 26 };
  return execFileSync(`${ROOT}node_modules/.bin/biome`, ["format", "--stdin-file-path=reference.ts"], options)
    .split(cut)
    .map((code) => packConstants(code.replace(/^declare /gm, "")).trim());
}
