import { expect } from "vitest";

/** Each step is a line, and its whole answer or a pattern for it. */
export async function converse(testpmd, steps) {
  for (const [line, answer] of steps) {
    const text = await testpmd.run(line);
    if (typeof answer === "string") expect(text, line).toBe(answer && `${answer}\n`);
    else expect(text, line).toMatch(answer);
  }
}
