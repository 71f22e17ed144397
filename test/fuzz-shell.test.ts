// Lines made from the shell's own table of commands, with any values, typed at a testpmd that has ports of each kind.
import { BurstlineError } from "@burstline/config";
import { EFFORT, scratchFolder, Testpmd } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";
import { COMMANDS } from "../apps/testpmd/src/commands/commands.ts";
import { appOptions } from "../apps/testpmd/src/options/app-options.ts";
import { match } from "../apps/testpmd/src/shell/matching.ts";

const NUMBERS = [
  "0",
  "1",
  "2",
  "3",
  "0",
  "1",
  "2",
  "3",
  "7",
  "32",
  "64",
  "512",
  "1500",
  "4095",
  "9000",
  "65535",
  "65536",
];
const ODD = [
  "-1",
  "0x",
  "0x3",
  "1e9",
  "4294967296",
  "99999999999999999999",
  "NaN",
  "1.5",
  "٣",
  "__proto__",
  "constructor",
];
const WORDS = [
  ...["all", "on", "off", "0,1", "1-2", "(0,1)", "64,64", "ip", "rx", "18:00.0", "3b:00.0", "ice0", "mc-reboot"],
  ...["02:00:00:00:00:07", "01:00:5e:00:00:01", "ff:ff:ff:ff:ff:ff", "net_null7", "net_ring7", "net_null7,size=9000"],
  ...[
    "dev.ice.0.fc=3",
    "dev.ice.0",
    "ingress pattern eth / end actions drop / end",
    "rule 0",
    '"',
    "'a b'",
    "\u001b[2J",
    "é",
  ],
];
const anyWord = fc.oneof(fc.constantFrom(...NUMBERS), fc.constantFrom(...WORDS), fc.constantFrom(...ODD));

function accepts(token, word) {
  try {
    return Boolean(token.read(word));
  } catch {
    return false;
  }
}

/** Mostly a word of the right form, so that the line gets past the parser. */
function wordFor(part) {
  if (typeof part === "string") return fc.constant(part);
  const fitting = [...part.label.split("|"), ...NUMBERS, ...WORDS].filter((word) => accepts(part, word));
  return fc.oneof({ arbitrary: fc.constantFrom("0", ...fitting), weight: 12 }, anyWord);
}

const lineOf = (commands) =>
  fc.oneof(...commands.map(({ parts }) => fc.tuple(...parts.map(wordFor)))).map((words) => words.join(" "));

function expectValueOrCleanError(parse) {
  try {
    parse();
  } catch (error) {
    if (!(error instanceof BurstlineError)) throw error;
    expect(error.message).not.toMatch(/[^\P{Cc}\n]/u);
  }
}

test("any text is a command or a printable error", () => {
  const edits = fc.array(fc.tuple(fc.nat(60), fc.nat(3), fc.string({ unit: "binary", maxLength: 3 })), {
    maxLength: 3,
  });
  const edit = (text, [at, cut, added]) => text.slice(0, at) + added + text.slice(at + cut);
  fc.assert(
    fc.property(lineOf(COMMANDS), edits, (line, changes) =>
      expectValueOrCleanError(() => match(COMMANDS, changes.reduce(edit, line))),
    ),
    { numRuns: 2000 * EFFORT },
  );
});

test("any application options are values or a printable error", () => {
  const option = fc.constantFrom(...appOptions.help().match(/(?<= )--?[a-z][\w-]*/g));
  const given = fc.tuple(option, fc.constantFrom("=", " ", ","), anyWord).map((parts) => parts.join("").split(" "));
  fc.assert(
    fc.property(fc.array(fc.oneof(option, given), { maxLength: 3 }), (args) =>
      expectValueOrCleanError(() => appOptions.parse(args.flat())),
    ),
    { numRuns: 2000 * EFFORT },
  );
});

/** They end the run, wait for a key, or print for each packet. */
const LEFT_OUT = /^(quit|monitor|set verbose|set log)/;

test("no series of commands crashes it, hangs it or loses an mbuf", { timeout: 90_000 * EFFORT }, async () => {
  const usable = COMMANDS.filter(({ parts }) => !LEFT_OUT.test(parts.slice(0, 2).join(" ")));
  const steps = fc.constantFrom("start", "stop", "stop", "port stop all", "port start all", "port start all");
  for (const lines of fc.sample(
    fc.array(fc.oneof({ arbitrary: lineOf(usable), weight: 8 }, steps), { minLength: 250, maxLength: 250 }),
    3 * EFFORT,
  )) {
    const testpmd = await Testpmd.start({
      cwd: scratchFolder(),
      vdevs: ["net_null0", "net_failsafe0,dev(net_null1),dev(net_ring1)"],
      eal: ["--emulate=18:00.0,model=e810", "--emulate=3b:00.0,model=x2522"],
    });
    for (const [index, line] of lines.entries())
      expect(await testpmd.run(line), lines.slice(0, index + 1).join("\n")).not.toMatch(
        /internal error|threw|died|did not answer/,
      );
    const last = await testpmd.run("stop", "port stop all", "port close all", "dump_mempool");
    expect(/mempool <mb_pool_0>.*?in_use_count=(\d+)/s.exec(last)[1], `${lines.join("\n")}\n${last}`).toBe("0");
    expect(await testpmd.quit()).toBeOneOf([0, 1]);
  }
});
