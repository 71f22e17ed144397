import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { BurstlineError } from "@burstline/config";
import { mounts } from "@burstline/linux/internal";

export const HUGE_PAGE_FOLDER = "/dev/hugepages";
export const HUGE_PAGE_BITS = 21;
export const HUGE_PAGE = 1 << HUGE_PAGE_BITS;

const POOL = `/sys/kernel/mm/hugepages/hugepages-${HUGE_PAGE >> 10}kB`;

export function demandHugePages(): void {
  if (!existsSync(POOL)) throw new BurstlineError("ENOTSUP", "the kernel has no huge pages of 2 MB, which DPDK needs");
  const count = (name: string): number => Number(readFileSync(`${POOL}/${name}`, "utf8"));
  if (count("free_hugepages") + count("nr_overcommit_hugepages") > 0) return;
  throw new BurstlineError(
    "ENOMEM",
    `no huge pages are free, and DPDK needs them for DMA. Reserve some: echo 256 >${POOL}/nr_hugepages`,
  );
}

/** DPDK takes the first mount that it finds, and that must be ours. */
export function hideHugePageMounts(): void {
  const lines = readFileSync("/proc/thread-self/mounts", "utf8").split("\n").reverse();
  for (const [, path, type] of lines.map((line) => line.split(" "))) {
    if (type !== "hugetlbfs") continue;
    mounts.detach(path.replace(/\\([0-7]{3})/g, (_, code) => String.fromCharCode(Number.parseInt(code, 8))));
  }
}

export function mountHugePages(): void {
  mkdirSync(HUGE_PAGE_FOLDER);
  mounts.mount("hugetlbfs", HUGE_PAGE_FOLDER, `pagesize=${HUGE_PAGE}`);
}
