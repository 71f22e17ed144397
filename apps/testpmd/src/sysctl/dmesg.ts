// ice(4) has the firmware's log in the kernel's message buffer. Here each card's driver keeps its own.

import { BurstlineError, quote, type SysctlTree } from "@burstline/config";
import { isPipeOrDevice, saveFile } from "@burstline/core/internal";
import { loadLazily } from "@burstline/core/kit";
import type { Output } from "../output.ts";
import { wordsOf } from "./command-line.ts";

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
export async function runDmesg(tree: SysctlTree, text: string, output: Output, ending: AbortSignal): Promise<string[]> {
  const { flags, file } = parse(text);
  const logs = tree.names("", "all").flatMap((name) => name.match(LOG)?.[1] ?? []);
  if (logs.length === 0) throw new BurstlineError("ENODEV", "no attached card has a firmware log");
  const gather = async (take: (log: string) => Promise<unknown>): Promise<Buffer> =>
    Buffer.concat((await Promise.all(logs.map(take))) as Uint8Array[]);
  const read = (): Promise<Buffer> => gather((log) => tree.read(`${log}.messages`));
  const clear = (): Promise<Buffer> => gather(async (log) => (await tree.write(`${log}.clear`, "1")).product);
  const take = flags.includes("c") ? clear : read;
  if (file !== undefined) {
    // So that the log is emptied only if there is room for it.
    if (take === clear && !isPipeOrDevice(file)) await saveFile(file, read, ending);
    await saveFile(file, take, ending);
    return [];
  }
  const bytes = await take();
  if (flags.includes("b")) {
    output.write(bytes);
    return [];
  }
  const { decodeDiagnostics } = await loadLazily("the decoder of logs", () => import("@burstline/pmd-ice/diagnostics"));
  return [...decodeDiagnostics(bytes)];
}
