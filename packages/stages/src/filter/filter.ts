import type { Output, StageBurst, StageNode } from "@burstline/graph";
import { defineStage, objectArgs } from "@burstline/graph";
import { compileFilter } from "@burstline/linux/internal";
import { checked, edge, edges, parsed, refuse } from "../options.ts";
import { type Action, generateClassifier } from "./classifier.ts";

const MAX_CASES = 256;

interface Case {
  readonly program: Int32Array;
  readonly output: string;
}

export const filterStage = defineStage({
  name: "filter",
  acceptsOffloads: true,
  args: objectArgs<{ readonly cases: readonly Case[]; readonly needsSegments: boolean }>(),
  outputs: "any",
  drops: ["no-match"],
  create({ args: { cases, needsSegments }, outputs, drops, settleFirst }) {
    if (needsSegments) settleFirst(() => true);
    const noMatch = drops["no-match"];
    const sendTo = (output: Output): Action<StageBurst> =>
      output === 0 ? undefined : (burst, index) => burst.send(index, output);
    const rest: Action<StageBurst> =
      "otherwise" in outputs ? sendTo(outputs.otherwise) : (burst, index) => burst.drop(index, noMatch);
    return generateClassifier(
      cases.map(({ program }) => program),
      [...cases.map(({ output }) => sendTo(outputs[output])), rest],
    );
  },
});

/** Addresses, ports and protocols are the same in all of a long frame's segments. Lengths and raw bytes may not be. */
const tellsSegmentsApart = (expression: string): boolean => /\[|\b(len|length|less|greater|byte)\b/.test(expression);

export const programOf = (option: string, expression: unknown): Int32Array =>
  parsed(option, expression, "one of tcpdump's expressions", compileFilter);

interface FilterOptions {
  /** In tcpdump's language. An empty one matches every packet. */
  readonly expression: string;
  readonly to: string;
  /** Without it, what does not match is dropped. */
  readonly otherwise?: string;
}

/** Passes the packets that tcpdump would show. */
export function filter(options: FilterOptions): StageNode {
  return checked("filter", options, ["expression", "to", "otherwise"], () => {
    const { expression, to, otherwise } = options;
    const cases = [{ program: programOf("expression", expression), output: "out" }];
    const args = { cases, needsSegments: tellsSegmentsApart(expression) };
    return { stage: filterStage, args, to: edges(to, { otherwise }) };
  });
}

interface BranchOptions {
  readonly when: readonly (readonly [expression: string, to: string])[];
  /** Without it, what matches no expression is dropped. */
  readonly otherwise?: string;
}

/** Sends each packet after the first of tcpdump's expressions that matches it. */
export function branch(options: BranchOptions): StageNode {
  return checked("branch", options, ["when", "otherwise"], () => {
    const { when, otherwise } = options;
    const isPair = (pair: unknown): boolean => Array.isArray(pair) && pair.length === 2;
    if (!Array.isArray(when) || when.length === 0 || when.length > MAX_CASES || !when.every(isPair))
      refuse(`when must be a list of 1 to ${MAX_CASES} pairs: [[expression, node], ...]`);
    // Packets for one node leave by one output, and so stay in order.
    const targets = when.map(([, to], index) => edge(`when[${index}]`, to));
    const outputOf = (target: string): string => (target === otherwise ? "otherwise" : `to-${target}`);
    const cases = when.map(([expression], index) => ({
      program: programOf(`when[${index}]`, expression),
      output: outputOf(targets[index]),
    }));
    if (otherwise !== undefined) targets.push(edge("otherwise", otherwise));
    const to = Object.fromEntries(targets.map((target) => [outputOf(target), target]));
    const needsSegments = when.some(([expression]) => tellsSegmentsApart(expression));
    return { stage: filterStage, args: { cases, needsSegments }, to };
  });
}
