import { arena, type Burst, mbuf } from "@burstline/core";
import { countBackwardJumps, decode } from "./bpf.ts";
import { Interpreter } from "./interpreter.ts";
import { translate } from "./translate.ts";

/** In all of one function. V8 does not optimize one that is much longer, and then the interpreter is faster. */
const MAX_TRANSLATED = 1200;

/** What becomes of the packet at this index. Undefined leaves it alone. */
export type Action<B extends Burst> = ((burst: B, index: number) => void) | undefined;

let generated = 0;

/**
 * Makes the loop over a burst that calls, for each packet, the action of the first program that matches it. One more
 * action, the last, is for packets that match none.
 */
export function generateClassifier<B extends Burst>(
  programs: readonly Int32Array[],
  actions: readonly Action<B>[],
): (burst: B) => void {
  const act = (id: number): string => (actions[id] ? `action${id}(burst, index);` : "");
  let room = MAX_TRANSLATED;
  const tests = programs.map(decode).map((instructions, id) => {
    const interpreted = `interpreter${id}.matches(m)`;
    if (instructions.length > room || countBackwardJumps(instructions) > 0)
      return `if (${interpreted}) { ${act(id)} continue; }`;
    room -= instructions.length;
    return `reject: {
      accept: {
        beyond: { ${translate(instructions)} }
        if (size === mbuf.length(m) || !${interpreted}) break reject;
      }
      ${act(id)} continue;
    }`;
  });
  // V8 would share type feedback between two functions with the same text, hence the serial number.
  const code = `"use strict"; // ${generated++}
    const { view } = arena;
    const [${programs.map((_, id) => `interpreter${id}`)}] = interpreters;
    const [${actions.map((_, id) => `action${id}`)}] = actions;
    return (burst) => {
      for (let index = 0; index < burst.count; index++) {
        const m = burst.at(index), data = mbuf.data(m), size = mbuf.dataLength(m);
        ${tests.join("\n")}
        ${act(programs.length)}
      }
    };
    //# sourceURL=burstline-filter.js`;
  const interpreters = programs.map((program) => new Interpreter(program));
  return new Function("arena", "mbuf", "interpreters", "actions", code)(arena, mbuf, interpreters, actions);
}
