// `testpmd ctl`. It is an entry of its own, and must import nothing of the data plane.

import { BurstlineError, quote, suggest } from "@burstline/config";
import { ownValue } from "@burstline/config/internal";
import type { ControlClient } from "@burstline/control/client";
import { converse } from "../shell/line-editor.ts";
import { hasTerminal, isMonitor } from "../shell/monitor.ts";
import { pipedLines } from "../shell/piped-lines.ts";
import { dumpcap } from "./dumpcap/dumpcap.ts";
import { type CtlOptions, help, parseCtlOptions } from "./options.ts";
import { procInfo } from "./proc-info/proc-info.ts";
import { connect, listProcesses, showProcess } from "./processes.ts";
import { Remote, report } from "./remote.ts";
import { hasEnded, print, sayNoEffect, type Tool, warn } from "./tool.ts";

enum Exit {
  Success = 0,
  CommandFailed = 1,
  WrongOptions = 2,
  NoProcess = 3,
}

const TOOLS: Record<string, Tool> = { "proc-info": procInfo, procinfo: procInfo, dumpcap };

/** A pasted line may have DPDK's name for the program, and its folder. */
const toolName = (word = ""): string => word.replace(/^(.*\/)?dpdk-/, "");

async function onTerminal(client: ControlClient, remote: Remote): Promise<boolean> {
  const end = new AbortController();
  const gone = new BurstlineError("EIO", "the process has ended");
  void client.closed.then(() => end.abort(gone));
  const leave = (): void => end.abort();
  await converse(
    {
      // Someone who has finished looking at a data plane does not mean to end it.
      execute: async (line) => (/^\s*(quit|exit)\s*$/i.test(line) ? leave() : remote.execute({ line })),
      monitor: () => remote.monitor(end.signal),
      complete: (line) => client.complete({ line }).then(({ words, partial }) => [words, partial]),
      answer: (line) => client.complete({ line }).then(({ answer }) => answer),
    },
    end.signal,
  );
  const typedQuit = end.signal.aborted && end.signal.reason !== gone;
  if (!typedQuit) print("");
  if (end.signal.reason === gone) throw gone;
  print("testpmd goes on. To end it: testpmd ctl quit");
  return true;
}

async function onPipe(remote: Remote): Promise<boolean> {
  let succeeded = true;
  for await (const line of pipedLines(process.stdin)) {
    if (!/^\s*(#|$)/.test(line) && !(await remote.execute({ line }))) succeeded = false;
    if (remote.hasEnded) break;
  }
  return succeeded;
}

function talk(client: ControlClient, { words, json }: CtlOptions): Promise<boolean> {
  const remote = new Remote(client, json);
  if (words.length === 0) return hasTerminal() ? onTerminal(client, remote) : onPipe(remote);
  if (hasTerminal() && isMonitor(words.join(" "))) return remote.monitor(new AbortController().signal);
  return remote.execute({ words: [...words] });
}

/** The shell would take a slip in a tool's name for one of its own commands. */
function refuseMisspelt(name: string): void {
  const hint = /^(pro|dum).{3}/.test(name) ? suggest(name, ["proc-info", "dumpcap"]) : "";
  if (hint) throw new BurstlineError("ENOTSUP", `there is no command ${quote(name)}${hint}`);
}

async function runTool(name: string, tool: Tool, options: CtlOptions): Promise<Exit> {
  // What a failure means depends on how far it has got.
  let failure = Exit.WrongOptions;
  try {
    const work = tool(options.words.slice(1));
    failure = Exit.CommandFailed;
    sayNoEffect(name, options.json ? ["--json"] : []);
    const succeeded = await work(async (filePrefix) => {
      failure = Exit.NoProcess;
      const client = await connect({ ...options, "file-prefix": filePrefix ?? options["file-prefix"] }, name);
      failure = Exit.CommandFailed;
      return client;
    });
    return succeeded ? Exit.Success : Exit.CommandFailed;
  } catch (error) {
    if (!(error instanceof BurstlineError)) throw error;
    warn(`${name}: ${error.message}`);
    return hasEnded(error) ? Exit.NoProcess : failure;
  }
}

async function main(argv: string[]): Promise<Exit> {
  let options: CtlOptions | undefined;
  try {
    options = parseCtlOptions(argv);
    const name = toolName(options.words[0]);
    const tool = ownValue(TOOLS, name);
    if (tool && !options.help && !options.list) return await runTool(name, tool, options);
    if (!tool) refuseMisspelt(name);
    if (options.help) print(help());
    else if (options.list) {
      const found = await listProcesses();
      for (const line of options.json ? [JSON.stringify(found)] : found.map(showProcess)) print(line);
    } else if (!(await talk(await connect(options), options))) return Exit.CommandFailed;
    return Exit.Success;
  } catch (error) {
    if (!(error instanceof BurstlineError)) throw error;
    const json = options?.json ?? argv.includes("--json");
    report(json ? error : new BurstlineError(error.code, `testpmd ctl: ${error.message}`), json);
    if (!options) return Exit.WrongOptions;
    // This was too much for the process, or there is no shell or command to do it.
    return ["E2BIG", "ENOSPC", "ENOTSUP"].includes(error.code) ? Exit.CommandFailed : Exit.NoProcess;
  }
}

let lostOutput: Error | undefined;
process.stderr.on("error", () => {});
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  // A reader such as `head` may leave when it likes, and so may a terminal.
  if (error.code !== "EPIPE" && !process.stdout.isTTY) lostOutput ??= error;
});
const status = await main(process.argv.slice(3));
await new Promise((resolve) => process.stdout.write("", () => setImmediate(resolve)));
if (lostOutput) process.stderr.write(`testpmd ctl: cannot write its output: ${lostOutput.message}\n`);
await new Promise((resolve) => process.stderr.write("", resolve));
process.exit(status || Number(lostOutput !== undefined));
