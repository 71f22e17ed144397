import { execFileSync, spawnSync } from "node:child_process";
import { constants, createReadStream, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import {
  commandLine,
  isInstalled,
  mixedFrames,
  Program,
  scratchFolder,
  TESTPMD,
  Testpmd,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { expect, onTestFinished, test } from "vitest";

const WARNING = "standard output is not being read";

/** A folder with a stage that prints numbered lines, the first `lines` times that it is called. */
function withTalker(lines = Infinity) {
  const cwd = scratchFolder();
  writeFileSync(
    join(cwd, "talker.ts"),
    `import { defineStage } from "@burstline/pipeline";
    let line = 0;
    const say = () => void (line < ${lines} && console.log("line", line++, "-".repeat(200)));
    export default defineStage({ name: "talker", mayBlock: true, create: () => say });`,
  );
  return cwd;
}

const talking = (cwd) => ({ cwd, vdevs: ["net_null0"], app: [`--forward-mode=${cwd}/talker.ts`, "--stats-period=60"] });

function received() {
  const { stdout } = spawnSync(process.execPath, [TESTPMD, "ctl", "show port stats 0"], { timeout: 15_000 });
  return Number(/RX-packets:\s+(\d+)/.exec(stdout)?.[1] ?? 0);
}

/** Each burst prints a line, so by then far more has been printed than can wait. */
const forwardsOn = () => waitFor("forwarding to go on", () => received() > 32 * 100_000, 25);

test("a full pipe stops nothing, and SIGTERM ends the run", async () => {
  const cwd = withTalker();
  execFileSync("mkfifo", [join(cwd, "pipe")]);
  const reader = createReadStream("", { fd: openSync(join(cwd, "pipe"), constants.O_RDONLY | constants.O_NONBLOCK) });
  onTestFinished(() => void reader.destroy());
  const program = new Program(["sh", "-c", 'exec "$@" > pipe', "sh", ...commandLine(talking(cwd))], { cwd });
  await program.prints(WARNING);
  await forwardsOn();
  program.child.kill("SIGTERM");
  expect(await program.exited).toBe(0);
  expect(program.output).toMatch(/Dropped \d+ lines of standard output/);
});

test("a reader that comes back finds the lines in order, and each gap counted", async () => {
  const lines = 60_000;
  const program = new Program(commandLine(talking(withTalker(lines))));
  program.child.stdout.pause();
  await forwardsOn();
  program.child.stdout.resume();
  await program.prints("Dropped");
  program.child.kill("SIGTERM");
  await program.exited;
  const numbers = [...program.output.matchAll(/^line (\d+) -{200}$/gm)].map(([, number]) => Number(number));
  const dropped = [...program.output.matchAll(/^Dropped (\d+) /gm)].reduce((sum, [, count]) => sum + Number(count), 0);
  expect(numbers).toEqual(numbers.toSorted((one, other) => one - other));
  expect(numbers.length + dropped).toBe(lines);
  expect(program.output.length).toBeLessThan(4 << 20);
});

test.skipIf(!isInstalled("tmux"))("nor does a terminal that is stopped with Ctrl-S", async () => {
  const socket = join(scratchFolder(), "tmux");
  const tmux = (...words) => execFileSync("tmux", ["-f", "/dev/null", "-S", socket, ...words], { encoding: "utf8" });
  const errors = join(scratchFolder(), "errors");
  tmux("new", "-d", "sh", "-c", 'exec "$@" 2> "$0"', errors, ...commandLine(talking(withTalker())));
  onTestFinished(() => tmux("kill-server"));
  tmux("send", "C-s");
  await forwardsOn();
  expect(await text(createReadStream(errors))).toContain(WARNING);
});

test("a reader that keeps up gets every packet of set verbose, before the statistics", async () => {
  const cwd = scratchFolder();
  writeCapture(join(cwd, "in.pcap"), mixedFrames(20_000));
  writeFileSync(join(cwd, "commands"), "set verbose 1\nset fwd rxonly\n");
  const argv = commandLine({ vdevs: ["net_pcap0,rx_pcap=in.pcap"], app: ["--cmdline-file=commands"] });
  const program = new Program(argv, { cwd });
  program.child.stdin.end();
  expect(await program.exited).toBe(0);
  expect(program.output.split("Forward statistics")[0].match(/^ {2}ol_flags/gm).length).toBe(20_000);
});

test("a reader that pauses loses no answer, however many there are, nor its place among the errors", async () => {
  const rounds = 4000;
  const testpmd = await Testpmd.start({ vdevs: ["net_null0"] });
  testpmd.child.stdout.pause();
  testpmd.child.stdin.end(`${"show port info 0\nshow port info 9\n".repeat(rounds)}start\nquit\n`);
  const ctl = () => spawnSync(process.execPath, [TESTPMD, "ctl", "--list"], { encoding: "utf8" }).stdout;
  await waitFor("the end of the run", () => !ctl().includes(String(testpmd.child.pid)), 25);
  testpmd.child.stdout.resume();
  expect(await testpmd.exited).toBe(0);
  const answers = testpmd.output.split("testpmd> show port info ").slice(1);
  expect(answers.length).toBe(2 * rounds);
  expect(new Set(answers.slice(0, -1)).size).toBe(2);
  expect(testpmd.output).toMatch(/Bye\.\.\.\n$/);
});
