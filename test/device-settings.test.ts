// A devarg or a tunable acts, or says that it has no effect. What each does is tested with its driver, and a new one fails
// here until a test gives it. A sysctl can be written only if it has a function that does so.
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { drivers } from "@burstline/drivers";
import { ROOT, scratchFolder, Testpmd } from "@burstline/harness";
import { Runtime } from "@burstline/runtime";
import { expect, test } from "vitest";

const folders = ["apps", "packages"].flatMap((top) =>
  readdirSync(join(ROOT, top)).flatMap((name) => [join(ROOT, top, name, "src"), join(ROOT, top, name, "test")]),
);
const TESTS = folders
  .filter(existsSync)
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((file) => join(folder, file)))
  .filter((path) => path.endsWith(".test.ts") && !path.includes("/packages/config/"))
  .map((path) => ({ path, text: readFileSync(path, "utf8") }));

const loaded = (await Promise.all(drivers.map((each) => each.load?.() ?? []))).flat();
const runtime = await Runtime.create({ drivers });
const { environment } = await runtime.bus.declareSysctls();
await runtime.close();
const TUNABLES = environment
  .describe()
  .flatMap(({ name, access }) => (access === "tunable" ? name.replace("#", "0") : []));
const INERT = TUNABLES.filter((name) => !environment.hasEffect(name));

test.each(loaded)("a test gives each argument of $name", ({ name, args }) => {
  const family = /^net_(?:vdev_)?(af_[a-z]+|[a-z]+)/.exec(name)[1];
  const own = TESTS.filter(({ path, text }) => (path + text).replaceAll("-", "_").includes(family));
  expect(args.keys.filter((key) => !own.some(({ text }) => new RegExp(`[,"'\`]${key}[=(,"'\`]`).test(text)))).toEqual(
    [],
  );
});

test("a test sets each tunable that has an effect", () => {
  const ends = TUNABLES.filter((name) => !INERT.includes(name)).map((name) => name.split(".").at(-1));
  expect(ends.filter((end) => !TESTS.some(({ text }) => text.includes(end)))).toEqual([]);
});

test("the others say that they have none, in a file and in kenv, also with no card", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "loader.conf"), INERT.map((name) => `${name}=1\n`).join(""));
  const testpmd = await Testpmd.start({ cwd, app: ["--sysctl-file=loader.conf"] });
  expect(INERT).toContain("hw.ice.irdma");
  expect(testpmd.output).toContain(`no effect here: ${INERT.join(", ")}\n`);
  expect(testpmd.output).toContain("dev.ice is not attached, so its settings wait");
  for (const name of INERT) expect(await testpmd.run(`kenv ${name}=0`)).toContain(`no effect here: ${name}\n`);
});
