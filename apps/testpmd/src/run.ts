// The life of a testpmd process, from its ports being up to its last words.

import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { BurstlineError } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import { startForwarding, stopForwarding } from "./commands/control.ts";
import { showCapture } from "./commands/observe.ts";
import { closePort } from "./commands/port-actions.ts";
import { sum } from "./display/format.ts";
import { showStats } from "./display/port-stats.ts";
import { readStats } from "./display/rates.ts";
import { silent, terminal, unasked } from "./output.ts";
import type { Reporter } from "./setup/reporter.ts";
import { prompt } from "./shell/prompt.ts";
import type { SharedShell } from "./shell/shared-shell.ts";
import { lastStep } from "./signals.ts";
import type { Testpmd } from "./testpmd.ts";

const CHECK_MS = 10;
const MAX_STALL_MS = 5000;
const CLEAR_SCREEN = "\x1b[2J\x1b[1;1H";

function printStats({ forwarding, options }: Testpmd): void {
  if (process.stdout.isTTY) unasked.write(Buffer.from(CLEAR_SCREEN));
  unasked.print(`\nPort statistics ${"=".repeat(36)}`);
  for (const port of forwarding.selection.ports) unasked.print(showStats(readStats(port, options["display-xstats"])));
}

const readsStandardInput = ({ runtime }: Testpmd): boolean =>
  runtime.ports.some(({ devargs }) => /=\/dev\/(stdin|fd\/0)\b|rx_pcap=-(,|\)|$)/.test(devargs.args));

/** With nobody to press Enter, captures are forwarded to their end, while they make progress or are held up. */
async function capturesToEnd({ runtime, forwarding }: Testpmd, patience: number): Promise<void> {
  const captures = forwarding.selection.ports.filter((port) => port.capabilities.lossless);
  const received = (): number =>
    sum(captures, (port) => {
      const counts = port.xstats();
      return counts.rx_good_packets + counts.rx_sw_flow_dropped_packets + counts.rx_sw_flow_isolated_packets;
    });
  const unfinished = (): boolean => captures.some((port) => port.hasMoreInput) || runtime.replayIsHeldUp;
  for (let last = -1, stalled = 0; unfinished() && stalled < patience; ) {
    stalled = received() === last && !runtime.replayIsHeldUp ? stalled + CHECK_MS : 0;
    last = received();
    await sleep(CHECK_MS);
  }
}

async function runUnattended(testpmd: Testpmd, ended: AbortSignal): Promise<void> {
  const { "stats-period": period, duration } = testpmd.options;
  if (duration !== undefined) setTimeout(testpmd.quit, duration * 1000);
  if (period > 0) {
    printStats(testpmd);
    const timer = setInterval(() => printStats(testpmd), period * 1000);
    ended.addEventListener("abort", () => clearInterval(timer));
  } else if (duration === undefined && readsStandardInput(testpmd)) {
    void capturesToEnd(testpmd, Number.POSITIVE_INFINITY).then(testpmd.quit);
  } else if (duration === undefined) {
    const quitWhenDone = (): Promise<void> => capturesToEnd(testpmd, MAX_STALL_MS).then(testpmd.quit);
    terminal.print("Press enter to exit");
    process.stdin.once("data", testpmd.quit).once("end", quitWhenDone).once("error", quitWhenDone);
  }
  if (!ended.aborted) await once(ended, "abort");
}

async function begin(testpmd: Testpmd, shell: SharedShell): Promise<void> {
  const { options, forwarding } = testpmd;
  const interpreter = shell.interpreterFor(terminal);
  for (const path of options["cmdline-file"]) {
    // With nobody at a prompt to see the errors, going on would forward with the wrong configuration.
    if (!(await interpreter.load(path)) && !options.interactive) {
      throw new BurstlineError("EINVAL", `${path}: some of its commands failed`);
    }
  }
  if (shell.ended.aborted) return;
  if ((options["auto-start"] || !options.interactive) && !forwarding.running) {
    terminal.print(
      options.interactive ? "Start automatic packet forwarding" : "No commandline core given, start packet forwarding",
    );
    await startForwarding(testpmd, Number(options["tx-first"]), terminal);
  }
}

export async function run(testpmd: Testpmd, shell: SharedShell): Promise<void> {
  const { interactive } = testpmd.options;
  try {
    if (interactive && readsStandardInput(testpmd)) {
      throw new BurstlineError("EINVAL", "a port reads standard input, so there can be no prompt: leave out -i");
    }
    await shell.inTurn(() => begin(testpmd, shell));
    if (!shell.ended.aborted) await (interactive ? prompt(shell) : runUnattended(testpmd, shell.ended));
  } finally {
    // A client's command may be under way. No other begins after this.
    testpmd.quit();
    await shell.inTurn(() => {});
  }
}

/** Goes on past a failure, so that every capture file is finished and every interface is put back. */
export async function shutDown({ runtime, forwarding }: Testpmd, reporter: Reporter, quietly: boolean): Promise<void> {
  const output = quietly ? silent : terminal;
  if (forwarding.running) await lastStep("stop forwarding", stopForwarding(forwarding, output)).catch(reporter.fail);
  const captures = await lastStep("finish the captures", forwarding.endCaptures()).catch(reporter.fail);
  for (const capture of captures ?? []) output.print(showCapture(capture));
  // A bond's members stop with it, and are free to close once it has.
  const free = (): Port[] => runtime.ports.filter(({ owner }) => owner === undefined);
  for (const port of free()) {
    output.print(`\nStopping port ${port.id}...\nStopping ports...`);
    await lastStep(`stop port ${port.id}`, port.stop()).catch(reporter.fail);
    output.print("Done");
  }
  const tried = new Set<Port>();
  const next = (): Port | undefined => free().find((port) => !tried.has(port));
  for (let port = next(); port; port = next()) {
    tried.add(port);
    output.print(`\nShutting down port ${port.id}...\nClosing ports...`);
    await lastStep(`close port ${port.id}`, closePort(port, output)).catch(reporter.fail);
    output.print("Done");
  }
  await lastStep("close the runtime", runtime.close()).catch(reporter.fail);
  output.print("\nBye...");
}
