import { readdirSync, readFileSync } from "node:fs";
import { Lcore, Mempool } from "@burstline/core";
import { runExample } from "@burstline/harness";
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
