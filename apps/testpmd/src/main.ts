import { BurstlineError, ealHelp, quote, suggest } from "@burstline/config";
import { didYouMean, parseCommandLine } from "@burstline/config/internal";
import { keepStandardOutputClear, takeOverStandardStreams, writeAnswer } from "@burstline/core/internal";
import { Runtime } from "@burstline/runtime";
import { COMMANDS } from "./commands/commands.ts";
import { appOptions } from "./options/app-options.ts";
import { idleOptions } from "./options/idle-options.ts";
import { runtimeOptionsFrom } from "./options/runtime-options.ts";
import { terminal } from "./output.ts";
import { run, shutDown } from "./run.ts";
import { Reporter } from "./setup/reporter.ts";
import { type Server, startControl, startMetrics, startTelemetry } from "./setup/servers.ts";
import { bringUp, prepare } from "./setup/start-up.ts";
import { describeError } from "./shell/interpreter.ts";
import { SharedShell } from "./shell/shared-shell.ts";
import { endOnSignals, exit, pipesDrained, unlessInterrupted } from "./signals.ts";
import type { Testpmd } from "./testpmd.ts";
import { version } from "./version.ts";

const USAGE = `Usage: testpmd [EAL options] -- [application options]
       testpmd ctl [options] [WORDS...]   (a command for a running one: see ctl --help)
       testpmd ctl proc-info|dumpcap ...  (DPDK's programs of those names, for a running one)
       testpmd decode FILE...             (prints a card's firmware log, debug dump or PHY statistics)
       testpmd devbind [options] [DEVICE...]   (lists cards, and binds them to vfio-pci: see devbind --help)

For example: testpmd -l 0-1 --vdev=net_null0 --vdev=net_null1 -- -i`;

const PROGRAMS = ["ctl", "decode", "devbind"];
const CAPTURE_TO_OUTPUT = /tx_pcap=(-|\/dev\/stdout|\/(dev|proc\/self)\/fd\/1)(,|\)|$)/;

/** How long the last of the output waits for a reader that takes nothing. With a prompt that may be a pager, and has no limit. */
const UNATTENDED_PATIENCE_MS = 4000;
let readersPatience = Infinity;

/** Gives the exit status. */
async function serve(testpmd: Testpmd): Promise<number> {
  const reporter = new Reporter(testpmd);
  const shell = new SharedShell(testpmd, COMMANDS);
  const observers: Server[] = [];
  let control: Server;
  let failed = true;
  const startUp = async (): Promise<void> => {
    // First, so that health checks answer while a file is waited for, and a bad address ends the run before one is written.
    observers.push(await startMetrics(testpmd));
    await prepare(testpmd);
    await bringUp(testpmd);
    observers.push(await startTelemetry(testpmd));
    control = await startControl(testpmd, shell);
  };
  try {
    await unlessInterrupted("start-up", startUp());
    if (!shell.ended.aborted) await unlessInterrupted("a command", run(testpmd, shell));
    failed = false;
  } finally {
    await unlessInterrupted(
      "the clients of metrics and telemetry",
      Promise.all(observers.map((server) => server?.close())),
    );
    await shutDown(testpmd, reporter, failed);
    if (!failed && !(await pipesDrained())) reporter.exitCode = 1;
    // Last, so that a client that sees its connection close knows that every file is finished.
    if (control) await unlessInterrupted("a client of the control socket", control.close());
  }
  return reporter.exitCode;
}

/** As `node --inspect` does. Node prints the address, or why it cannot listen. */
async function openInspector(port: number): Promise<void> {
  const inspector = await import("node:inspector");
  if (inspector.url() === undefined) inspector.open(port, "127.0.0.1");
  if (inspector.url() === undefined) throw new BurstlineError("EIO", `--inspect: cannot listen on port ${port}`);
}

async function main(argv: string[]): Promise<number> {
  const tool = /^(dpdk-)?(proc-?info|dumpcap)$/.test(argv[0] ?? "") && didYouMean([`ctl ${argv[0]}`]);
  const meant = tool || (/^\w/.test(argv[0] ?? "") && suggest(argv[0], PROGRAMS));
  if (meant) throw new BurstlineError("EINVAL", `unexpected word ${quote(argv[0])}${meant}`);
  const { eal, values: options, ignored } = parseCommandLine(argv, appOptions);
  if (eal.help || options.help) {
    terminal.print(`${USAGE}\n\nEAL options:\n${ealHelp()}\n\nApplication options:\n${appOptions.help()}`);
    return 0;
  }
  if (argv.some((word) => CAPTURE_TO_OUTPUT.test(word))) keepStandardOutputClear();
  if (eal.version || options.version) terminal.print(`Burstline testpmd ${version()}`);
  // DPDK's -v prints its version and goes on.
  if (options.version || argv.includes("--version") || (eal.version && argv.length === 1)) return 0;
  const idle = [...ignored, ...idleOptions(options)];
  if (idle.length > 0) terminal.warn(`testpmd: these options have no effect here: ${idle.join(", ")}`);
  if (options.interactive) terminal.print("Interactive-mode selected");

  if (options.rxq + options.txq === 0) throw new BurstlineError("EINVAL", "--rxq and --txq cannot both be 0");

  if (options.inspect !== undefined) await openInspector(options.inspect);
  const end = new AbortController();
  endOnSignals(end);
  if (!options.interactive) readersPatience = UNATTENDED_PATIENCE_MS;
  const creating = Runtime.create({ ...runtimeOptionsFrom(eal, options), signal: end.signal });
  const runtime = await unlessInterrupted("start-up", creating);
  if (!runtime) return 0;
  const preferences = { checksLinks: !options["disable-link-check"], hidesZeroXstats: false };
  return serve({ options, preferences, runtime, forwarding: runtime.forwarding, quit: () => end.abort() });
}

takeOverStandardStreams(writeAnswer);
const status = await main(process.argv.slice(2)).catch((error) => {
  terminal.warn(`testpmd: ${describeError(error)}`);
  return 1;
});
await exit(status, readersPatience);
