// ice(4) has the firmware's log in the kernel's message buffer. Here each card's driver keeps its own.

import { BurstlineError, quote, type SysctlTree } from "@burstline/config";
import { loadLazily } from "@burstline/core/kit";
import type { Output } from "../output.ts";
import { wordsOf } from "./command-line.ts";
import { save } from "./run.ts";

const LOG = /^(dev\.ice\.\d+\.debug\.fw_log)\.messages$/;

function refuse(problem: string): never {
  throw new BurstlineError("EINVAL", `${problem}\n  Usage: dmesg [-bc] [> FILE]`);
}

function parse(text: string): { flags: string; file: string | undefined } {
  const words = wordsOf(text);
  let flags = "";
  let file: string | undefined;
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word === ">") file = words.shift() ?? refuse("> needs a file's name");
    else if (/^-[bc]+$/.test(word)) flags += word;
    else refuse(`unknown option ${quote(word)}`);
  }
  return { flags, file };
}

/** Gives the lines to show, unless the bytes go to a file or, with -b, to the output. */
export async function runDmesg(tree: SysctlTree, text: string, output: Output): Promise<string[]> {
  const { flags, file } = parse(text);
  const logs = tree.names("", "all").flatMap((name) => name.match(LOG)?.[1] ?? []);
  if (logs.length === 0) throw new BurstlineError("ENODEV", "no attached card has a firmware log");
  const gather = async (take: (log: string) => Promise<unknown>): Promise<Buffer> =>
    Buffer.concat((await Promise.all(logs.map(take))) as Uint8Array[]);
  let bytes = await gather((log) => tree.read(`${log}.messages`));
  // Even with -c, so that the log is emptied only if the file can be written.
  if (file !== undefined) save(file, bytes);
  if (flags.includes("c")) {
    bytes = await gather(async (log) => (await tree.write(`${log}.clear`, "1")).product);
    if (file !== undefined) save(file, bytes);
  }
  if (file !== undefined) return [];
  if (flags.includes("b")) {
    output.write(bytes);
    return [];
  }
  const { decodeDiagnostics } = await loadLazily("the decoder of logs", () => import("@burstline/pmd-ice/diagnostics"));
  return [...decodeDiagnostics(bytes)];
}
