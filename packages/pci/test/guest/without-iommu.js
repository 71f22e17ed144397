// Runs in the guest of ../vfio.test.ts, which judges what it prints.
import { existsSync, openSync, readFileSync, writeFileSync, writeSync } from "node:fs";
import { Mempool } from "@burstline/core";
import { mapIntoArena } from "@burstline/linux";
import { mapOver, pinArena } from "@burstline/linux/internal";
import { busFor, Edu, failureOf, PAGE, pages, report } from "./edu.js";

const [EDU] = process.argv.slice(2);
const HUGE_PAGES = "/sys/kernel/mm/hugepages/hugepages-2048kB";
const SWITCH = "/sys/module/vfio/parameters/enable_unsafe_noiommu_mode";
const [COMMAND, MEMORY_AND_BUS_MASTER] = [4, 6];
const OPTIONS = ["--vfio-noiommu", "-m", "32"];

const early = pages(1);

/** Whether the device reaches each huge page of a pool. */
async function reachedThrough(pci) {
  const [edu, pool] = [await Edu.load(pci), Mempool.create("pool", { count: 10_000 })];
  pci.mapDma(pool.region);
  const reached = [];
  for (let at = 0; at < pool.region.length; at += 2 ** 21) reached.push(await edu.reaches(pool.region.address + at));
  pool.destroy();
  return reached;
}

await report({
  noHugePages: () => failureOf(() => busFor(OPTIONS)),

  // By sysfs alone, so that it runs on any kernel.
  async pinned() {
    writeFileSync(`${HUGE_PAGES}/nr_hugepages`, "64");
    const [range, folder] = [pinArena(32 << 20), `/sys/bus/pci/devices/${EDU}`];
    writeSync(openSync(`${folder}/config`, "r+"), Uint8Array.of(MEMORY_AND_BUS_MASTER), 0, 1, COMMAND);
    const bar = mapIntoArena(openSync(`${folder}/resource0`, "r+"), 0, PAGE, "the BAR");
    return {
      reached: await reachedThrough({
        bar: () => bar,
        dmaOffset: range.physical - range.address,
        mapDma: () => () => {},
      }),
      freeHugePages: Number(readFileSync(`${HUGE_PAGES}/free_hugepages`, "utf8")),
      mapOver: await failureOf(() => mapOver(range, undefined)),
      full: await failureOf(() => pages(8193)),
    };
  },

  async vfio() {
    if (!existsSync(SWITCH)) return null;
    writeFileSync(SWITCH, "1");
    writeFileSync(`/sys/bus/pci/devices/${EDU}/driver_override`, "vfio-pci");
    writeFileSync("/sys/bus/pci/drivers_probe", EDU);
    const unasked = await failureOf(() => busFor().open(EDU));
    const oldDriver = await failureOf(() => busFor(OPTIONS, false).open(EDU));
    const { pci } = await busFor(OPTIONS).open(EDU);
    return { unasked, oldDriver, early: await failureOf(() => pci.mapDma(early)), reached: await reachedThrough(pci) };
  },
});
