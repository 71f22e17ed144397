import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Program } from "./program.ts";
import { ROOT } from "./testpmd.ts";

/** The code blocks in one language of a page, whose path starts at the repository's root. */
export function codeBlocks(page: string, language: string): string[] {
  const blocks = readFileSync(join(ROOT, page), "utf8").matchAll(/^```(\w*)\n(.*?)^```$/gms);
  return [...blocks].filter(([, marked]) => marked === language).map(([, , code]) => code);
}

/**
 * Runs the first TypeScript block of a page as a program, so it must need no type annotations. Returns what it
 * printed, and what its `console.log(...); // comments` promise.
 */
export async function runExample(
  page: string,
  cwd = dirname(join(ROOT, page)),
): Promise<{ printed: string; promised: string }> {
  const [code] = codeBlocks(page, "ts");
  const program = new Program([process.execPath, "--input-type=module", "--eval", code], { cwd });
  const status = await program.exited;
  const promised = [...code.matchAll(/console\.log\(.*\); \/\/ (.*)/g)].map(([, line]) => `${line}\n`).join("");
  return { printed: status === 0 ? program.output : `${program.output}exit status ${status}`, promised };
}
