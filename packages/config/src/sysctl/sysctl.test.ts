import { EFFORT } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";
import { BurstlineError, bool, readSysctlConf, SysctlTree, sysctlsOn, tunable, uint } from "../index.ts";

const sysctl = sysctlsOn<{ level: number; fancy?: boolean }>();
const TUNABLES = { on: tunable({ type: bool(), default: true, help: "On" }) };
const TABLE = {
  "log.level": sysctl({
    help: "Level",
    type: uint({ max: 4 }),
    get: ({ level }) => level,
    set(device, level) {
      if (level === 3) throw new BurstlineError("EINVAL", "not that one");
      device.level = level;
    },
  }),
  "log.dump": sysctl({ help: "Dump", unlisted: true, get: () => Uint8Array.of(1) }),
  fancy: sysctl({ help: "Fancy", exists: ({ fancy }) => fancy === true, get: () => 1 }),
};

function treeOf(...lines) {
  const tree = new SysctlTree();
  tree.environment.declare("hw.x", TUNABLES);
  tree.environment.declare("dev.x.#", TABLE);
  const foreign = tree.environment.set(readSysctlConf(lines, "f"));
  for (const unit of [10, 2]) tree.mount(`dev.x.${unit}`, TABLE, { level: 0 });
  return Object.assign(tree, { foreign, tunables: tree.load("hw.x", TUNABLES) });
}

test.each(["a.b=1,2", ' A.B = "1,2"  # why', "a.b='1,2';", "sysctl a.b=1,2#why", "set a.b=\u201c1,2\u201d"])(
  "%j is read",
  (line) => expect(readSysctlConf(["", "# c", line], "f")).toEqual([{ name: "a.b", value: "1,2", place: "f:3" }]),
);

test.each([
  ["a.b", 'f:1: "a.b" is not name=value'],
  ["a.b: 1", "is not name=value"],
  ['a.b="1', "f:1: a.b: the quote is never closed"],
  ['a.b="1" 2', "more after the closing quote"],
  ["dev.x.0.log.levle=1", 'f:1: dev.x.0.log.levle: there is no such setting; did you mean "dev.x.0.log.level"?'],
  ["dev.x.0.log.level=5", 'f:1: dev.x.0.log.level: "5" is not an integer from 0 to 4'],
  ["dev.x.0.fancy=1", "it is read-only"],
])("%j is refused", (line, message) => expect(() => treeOf(line)).toThrow(message));

test("any line is read or refused by its place", () => {
  const pieces = fc.array(fc.constantFrom("dev.x.0.log.level", "hw.x.on", "=", '"', "'", "#", " ", "1", ";", "set "));
  fc.assert(
    fc.property(pieces, (line) => {
      try {
        treeOf(line.join(""));
      } catch (error) {
        expect([error.name, error.message.slice(0, 4)]).toEqual(["BurstlineError", "f:1:"]);
      }
    }),
    { numRuns: 2000 * EFFORT },
  );
});

test("a file sets all of its lines or none, and others' names are handed back", () => {
  const tree = treeOf("kern.ipc.nmbufs=1", 'hw.x.on="NO"');
  expect([tree.foreign.map(({ name }) => name), tree.tunables]).toEqual([["kern.ipc.nmbufs"], { on: false }]);
  expect(() => tree.environment.set(readSysctlConf(["hw.x.on=1", "hw.x.of=1"], "g"))).toThrow("g:2");
  expect(tree.environment.get("hw.x.on").value).toBe("NO");
});

test("a subtree lists what is there, in order, and a refused value changes nothing", async () => {
  const tree = treeOf();
  expect(tree.names("dev")).toEqual(["dev.x.2.log.level", "dev.x.10.log.level"]);
  expect(tree.names("dev.x.2", "all")).toEqual(["dev.x.2.log.dump", "dev.x.2.log.level"]);
  expect(await tree.write("dev.x.2.log.level", "0x2")).toMatchObject({ before: 0, after: 2 });
  await expect(tree.write("dev.x.2.log.level", "3")).rejects.toThrow("dev.x.2.log.level: not that one");
  await expect(tree.write("dev.x.2.log", "1")).rejects.toThrow("is a subtree");
  await expect(tree.write("hw.x.on", "0")).rejects.toThrow("set it with kenv");
  await expect(tree.read("dev.x.2.fancy")).rejects.toThrow("does not have it");
  expect(() => tree.names("dev.x.1")).toThrow('unknown oid "dev.x.1"');
  expect([await tree.read("dev.x.2.log.level"), await tree.read("dev.x.10.log.level")]).toEqual([2, 0]);
});

test("a device gets its own lines, and a refusal names the line", async () => {
  const tree = treeOf("dev.x.2.log.level=1", "dev.x.10.log.level=3");
  await tree.applyEnvironment("dev.x.2");
  expect(await tree.read("dev.x.2.log.level")).toBe(1);
  await expect(tree.applyEnvironment("dev.x.10")).rejects.toThrow("f:2: dev.x.10.log.level: not that one");
});
