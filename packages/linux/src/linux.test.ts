import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Lcore, Mempool } from "@burstline/core";
import { Program, ROOT, runExample, scratchFolder } from "@burstline/harness";
import { adviseHugePages, allowedCpus, isLinux, pinLcore, pinThread } from "@burstline/linux";
import { beforeEach, expect, test } from "vitest";

beforeEach(({ skip }) => skip(!isLinux, "it needs Linux"));

test("pinning an lcore moves that thread alone", async ({ skip }) => {
  const all = allowedCpus();
  skip(all.length < 2, "it needs two CPUs");
  const lcore = new Lcore(1);
  await pinLcore(lcore, all.slice(-1));
  const statuses = readdirSync("/proc/self/task").map((task) => readFileSync(`/proc/self/task/${task}/status`, "utf8"));
  await lcore.stop();
  expect(statuses.filter((status) => status.includes(`Cpus_allowed_list:\t${all.at(-1)}\n`))).toHaveLength(1);
  expect(allowedCpus()).toEqual(all);
});

test("the process exits cleanly while an lcore is loading koffi", async () => {
  const [core, linux] = ["core", "linux"].map((name) => JSON.stringify(`${ROOT}packages/${name}/dist/index.js`));
  // The lcore tells the main thread to exit at the very moment when it loads the addon.
  const load = `import { allowedCpus } from ${linux};
    export function load(flag) {
      const { dlopen } = process;
      process.dlopen = (...args) => (Atomics.store(flag, 0, 1), dlopen(...args));
      allowedCpus();
    }`;
  const file = join(scratchFolder(), "load.mjs");
  writeFileSync(file, load);
  const main = `import { Lcore } from ${core}; import { allowedCpus } from ${linux};
    allowedCpus();
    const flag = new Int32Array(new SharedArrayBuffer(4));
    new Lcore(1).call({ module: ${JSON.stringify(file)}, export: "load", args: flag });
    while (Atomics.load(flag, 0) === 0);
    process.exit(0);`;
  for (let round = 0; round < 8; round++)
    expect(await new Program([process.execPath, "--input-type=module", "--eval", main]).exited).toBe(0);
});

test("a CPU that is not there is named", () => {
  expect(() => pinThread([8000])).toThrow("cannot run on CPU 8000: no such CPU");
});

test("the kernel takes the advice on huge pages for the pool's range", ({ skip }) => {
  const { region } = Mempool.create("huge", { count: 4096 });
  skip(!adviseHugePages(region), "this kernel has no transparent huge pages");
  const advised = [
    ...readFileSync("/proc/self/smaps", "utf8").matchAll(/^Size: +(\d+) kB\n(?:(?!VmFlags).*\n)*VmFlags:.* hg/gm),
  ];
  expect(advised.some(([, size]) => Math.abs(size * 1024 - region.length) <= 2 * 65536)).toBe(true);
});

test("the README's example prints what it says", async () => {
  const { printed, promised } = await runExample("packages/linux/README.md");
  expect(printed).toBe(promised);
});
