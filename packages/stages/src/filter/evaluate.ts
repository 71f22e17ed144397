import { arena, mbuf } from "@burstline/core";

let generated = 0;

/** Runs generated code, which sees `view`, `mbuf` and these values as constants. */
export function evaluate<T>(code: string, values: Record<string, unknown>): T {
  const constants = { view: arena.view, mbuf, ...values };
  // V8 would share type feedback between two functions with the same text, hence the serial number.
  const text = `"use strict"; // ${generated++}
    const { ${Object.keys(constants)} } = constants;
    ${code}
    //# sourceURL=burstline-filter.js`;
  return new Function("constants", text)(constants);
}
