import { existsSync, readFileSync } from "node:fs";

const NEEDED = 256;

const report = existsSync("/proc/meminfo") ? readFileSync("/proc/meminfo", "utf8") : "";

/** Why DPDK cannot have huge pages, if it cannot. */
export const NO_HUGE_PAGES: string | false =
  Number(/HugePages_Free:\s+(\d+)/.exec(report)?.[1] ?? 0) < NEEDED && `DPDK needs sysctl vm.nr_hugepages=${NEEDED}`;
