import { readFileSync } from "node:fs";
import { constants } from "node:os";
import { ealHelp, parseEalOptions } from "@burstline/config";
import { ENGINE_NAMES } from "./forwarding/engine.ts";
import { terminal } from "./output.ts";
import { run, shutDown } from "./run.ts";
import { type AppOptions, appOptions } from "./setup/app-options.ts";
import { startObservers } from "./setup/observers.ts";
import { startService } from "./setup/service.ts";
import { bringUp, createTestpmd } from "./setup/start-up.ts";
import { describeError } from "./shell/interpreter.ts";
import { SharedShell } from "./shell/shared-shell.ts";

const USAGE = `Usage: testpmd [EAL options] -- [application options]
       testpmd ctl [options] [WORDS...]   (a command for a running one: see ctl --help)
       testpmd decode FILE...             (prints a card's firmware log, debug dump or PHY statistics)

For example: testpmd -l 0-1 --vdev=net_null0 --vdev=net_null1 -- -i`;

function version(): string {
  const manifest = JSON.parse(readFileSync(new URL("../package.json", import.meta.url), "utf8"));
  return `Burstline testpmd ${manifest.version}`;
}

function endOnSignals(end: AbortController): void {
  let received = false;
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.on(signal, () => {
      // A terminal's Ctrl-C can arrive twice at once, directly and through npm. Only a later one means "now".
      if (received) process.exit(128 + constants.signals[signal]);
      setTimeout(() => (received = true), 1000);
      if (!end.signal.aborted) terminal.warn(`\nSignal ${constants.signals[signal]} received, preparing to exit...`);
      end.abort();
    });
  }
}

/** Options that this combination leaves nothing to do for. */
function idleOptions(options: AppOptions): string[] {
  if (!options.interactive) {
    const builtIn = ENGINE_NAMES.includes(options["forward-mode"].split(",")[0].toLowerCase());
    return options.watch && builtIn && options["cmdline-file"].length === 0 ? ["--watch (with a built-in engine)"] : [];
  }
  const idle = {
    "stats-period": options["stats-period"],
    duration: options.duration,
    "tx-first": options["tx-first"] && !options["auto-start"],
  };
  return Object.entries(idle).flatMap(([name, given]) => (given ? `--${name} (with -i)` : []));
}

async function main(argv: string[]): Promise<number> {
  const eal = parseEalOptions(argv);
  const { values: options, ignored } = appOptions.parse(eal.rest);
  if (eal.help || options.help) {
    terminal.print(`${USAGE}\n\nEAL options:\n${ealHelp()}\n\nApplication options:\n${appOptions.help()}`);
    return 0;
  }
  if (eal.version || options.version) terminal.print(version());
  // DPDK's -v prints its version and goes on.
  if (options.version || argv.includes("--version") || (eal.version && argv.length === 1)) return 0;
  const idle = [...eal.ignored, ...ignored, ...idleOptions(options)];
  if (idle.length > 0) terminal.warn(`testpmd: these options have no effect here: ${idle.join(", ")}`);
  if (options.interactive) terminal.print("Interactive-mode selected");

  const end = new AbortController();
  endOnSignals(end);
  const testpmd = await createTestpmd(eal, options, () => end.abort());
  const shell = new SharedShell(testpmd, end.signal);
  let [stopObservers, stopService] = [async () => {}, async () => {}];
  let failed = true;
  try {
    await bringUp(testpmd, eal);
    stopObservers = await startObservers(testpmd, eal);
    stopService = await startService(testpmd, eal, shell);
    await run(testpmd, shell);
    failed = false;
  } finally {
    await stopObservers();
    await shutDown(testpmd, failed);
    // Last, so that a client that sees its connection close knows that every file is finished.
    await stopService();
  }
  const { lostPackets, stageThrew } = testpmd.trouble;
  return Number(lostPackets || (stageThrew && !options.interactive));
}

process.exit(
  await main(process.argv.slice(2)).catch((error) => {
    terminal.warn(`testpmd: ${describeError(error)}`);
    return 1;
  }),
);
