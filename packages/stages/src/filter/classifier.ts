import type { Burst } from "@burstline/core";
import { countBackwardJumps, decode } from "./bpf.ts";
import { evaluate } from "./evaluate.ts";
import { Interpreter } from "./interpreter.ts";
import { ProgramInParts } from "./parts.ts";
import { Translator } from "./translate.ts";

/** The instructions that go into the loop itself. V8 does not optimize a function that is much longer. */
const MAX_INLINE = 1200;

/** What becomes of the packet at this index. Undefined leaves it alone. */
export type Action<B extends Burst> = ((burst: B, index: number) => void) | undefined;

/**
 * Makes the loop over a burst that calls, for each packet, the action of the first program that matches it. One more
 * action, the last, is for packets that match none.
 */
export function generateClassifier<B extends Burst>(
  programs: readonly Int32Array[],
  actions: readonly Action<B>[],
): (burst: B) => void {
  const act = (id: number): string => (actions[id] ? `action${id}(burst, index);` : "");
  const values: Record<string, unknown> = Object.fromEntries(actions.map((action, id) => [`action${id}`, action]));
  let room = MAX_INLINE;
  const tests = programs.map((program, id) => {
    const instructions = decode(program);
    const isInline = instructions.length <= room && countBackwardJumps(instructions) === 0;
    values[`fallback${id}`] = isInline ? new Interpreter(program) : new ProgramInParts(program);
    if (!isInline) return `if (fallback${id}.matches(m)) { ${act(id)} continue; }`;
    room -= instructions.length;
    const translator = new Translator(instructions);
    return `reject: {
      accept: {
        let ${translator.registers.map((name) => `${name} = 0`)};
        beyond: { ${translator.whole()} }
        if (size === mbuf.length(m) || !fallback${id}.matches(m)) break reject;
      }
      ${act(id)} continue;
    }`;
  });
  const code = `return (burst) => {
    for (let index = 0; index < burst.count; index++) {
      const m = burst.at(index), data = mbuf.data(m), size = mbuf.dataLength(m);
      ${tests.join("\n")}
      ${act(programs.length)}
    }
  };`;
  return evaluate(code, values);
}
