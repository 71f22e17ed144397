import fc from "fast-check";
import { expect, test } from "vitest";
import { bool, defineOptions, flag, ignored, text, uint } from "../index.ts";

const options = defineOptions({
  interactive: flag({ short: "i", help: "Show a prompt" }),
  "auto-start": flag({ short: "a" }),
  burst: uint({ min: 1, max: 512, default: 32, short: "b", placeholder: "N", help: "Packets in a burst" }),
  "nb-cores": uint({ aliases: ["nb-cpus"] }),
  "nb-ports": uint(),
  tx: text({ repeat: true }),
  "tx-first": bool(),
  "socket-mem": ignored({ takesValue: true }),
  n: ignored({ takesValue: true }),
  syslog: ignored({ takesValue: "optional" }),
});
const parse = (line) => options.parse(line.split(" "));

test.each([
  "--burst=8",
  "--burst 8",
  "-burst=8",
  "-burst 8",
  "--bu=8",
  "-b8",
  "-b 8",
  "-b=8",
  "--b 8",
  "-iab8",
  "-b 1 -b 8",
  "–burst=8",
  "—burst 8",
  "−−burst=8",
  "–b8",
  "--burst “8”",
])("%s sets the burst", (line) => {
  expect(parse(line).values.burst).toBe(8);
});

test.each(["-i -a", "-ia", "-ai", "--i --a", "--inter -auto", "–i –auto‑start"])("%s sets both flags", (line) => {
  expect(parse(line).values).toMatchObject({ interactive: true, "auto-start": true });
});

test("an empty line gives the defaults", () => {
  expect(options.parse([])).toEqual({
    values: { interactive: false, "auto-start": false, burst: 32, tx: [] },
    ignored: [],
    rest: [],
  });
});

test("an exact name beats a longer one, and aliases are not rivals", () => {
  expect(parse("--tx a=–b --tx=-x --nb-c 2 --tx-f").values).toMatchObject({
    tx: ["a=–b", "-x"],
    "nb-cores": 2,
    "tx-first": true,
  });
  expect(parse("--nb-cpus=3 --tx-first=off").values).toMatchObject({ "nb-cores": 3, "tx-first": false });
});

test("lists ignored options once each, with their values skipped", () => {
  const result = parse("-n4 --socket 1,1 -n 2 --syslog --syslog=user --syslog daemon -i");
  expect(result.ignored).toEqual(["-n", "--socket-mem", "--syslog"]);
  expect(result.values.interactive).toBe(true);
});

test.each(["--", "–", "—"])("%s ends the options", (separator) => {
  expect(parse(`-i ${separator} --any -- thing`).rest).toEqual(["--any", "--", "thing"]);
});

test.each([
  ["--brust=8", 'unknown option "--brust"; did you mean "--burst"?'],
  ["-nb-coers=2", 'unknown option "-nb-coers"; did you mean "--nb-cores"?'],
  ["-ix", 'unknown option "-ix"'],
  ["--nb 1", 'option "--nb" is ambiguous: --nb-cores, --nb-cpus, --nb-ports'],
  ["--burst=100000", '--burst: "100000" is not an integer from 1 to 512'],
  ["--burst", "--burst needs a value"],
  ["--burst=", "--burst needs a value"],
  ["-n -- -i", "-n needs a value"],
  ["--interactive=1", '--interactive takes no value, but got "1"'],
  ["-i start", 'unexpected word "start"'],
  ["-i ".repeat(16385), "over 16384 words"],
])("refuses a bad line (%#)", (line, message) => {
  expect(() => parse(line)).toThrow(message);
});

test("a required option is asked for, and a name cannot be declared twice", () => {
  expect(() => defineOptions({ wire: text({ required: true }) }).parse([])).toThrow("--wire is required");
  expect(() => defineOptions({ i: flag(), inter: flag({ short: "i" }) })).toThrow("-i is declared twice");
});

test("the help comes from the table", () => {
  expect(options.help()).toMatch(/^ {2}-i, --interactive +Show a prompt$/m);
  expect(options.help()).toMatch(/^ {2}-b, --burst N +Packets in a burst \(default: 32\)$/m);
  expect(options.help()).toContain("no effect here: --socket-mem, -n, --syslog");
});

test("every spelling of an option means the same", () => {
  fc.assert(
    fc.property(
      fc.constantFrom("-", "--", "–"),
      fc.integer({ min: 4, max: 8 }),
      fc.constantFrom("=", " "),
      fc.nat(),
      (dashes, length, joint, value) => {
        expect(parse(`${dashes}${"nb-ports".slice(0, length)}${joint}${value}`).values["nb-ports"]).toBe(value);
      },
    ),
  );
});
