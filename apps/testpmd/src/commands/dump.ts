// DPDK's dump_X commands, which its newer releases spell `dump X`.
import { BurstlineError, quote } from "@burstline/config";
import {
  lcoreIds,
  memorySegment,
  memoryZones,
  poolInfo,
  ringInfo,
  showPool,
  showRing,
  showSegment,
  showZones,
} from "@burstline/control/internal";
import { Mempool, Ring } from "@burstline/core";
import { arenaUsage, logLevels, STRUCT_SIZES } from "@burstline/core/internal";
import { each, left, lines } from "../display/format.ts";
import { type Command, type Context, section, type Token } from "../shell/grammar.ts";

const command = section("display");

const MEGABYTE = 1 << 20;

function named<T extends { readonly name: string }>(kind: string, all: () => T[]): Token<T[]> {
  const find = (name: string): T[] => {
    const found = all().filter((one) => one.name === name);
    if (found.length === 0) throw new BurstlineError("ENOENT", `Cannot find ${kind} ${quote(name)}`);
    return found;
  };
  return { label: "name", read: (name) => () => find(name), complete: () => all().map(({ name }) => name) };
}

/** With what has changed since it was last shown, if it has been. */
type Usage = ReturnType<typeof arenaUsage> & { readonly change?: { total: number; allocated: number } | undefined };

let lastUsage: Usage | undefined;

function measureUsage(): Usage {
  const [before, now] = [lastUsage, arenaUsage()];
  lastUsage = now;
  return { ...now, change: before && { total: now.total - before.total, allocated: now.allocated - before.allocated } };
}

function showUsage({ total, allocated, blocks, gaps, change }: Usage): string {
  const size = (bytes: number): string => (bytes / MEGABYTE).toFixed(6);
  const sizes = `total: ${size(total)} alloc: ${size(allocated)}(${((100 * allocated) / total).toFixed(3)}%)`;
  const row = `size(M) ${sizes} free: ${size(total - allocated)} \tcount alloc: ${left(blocks, 4)} free: ${gaps}`;
  return lines(
    `Socket 0: ${row}`,
    `Total   : ${row}`,
    change && `Memory total change: ${size(change.total)}(M), allocation change: ${size(change.allocated)}(M)`,
  );
}

/** Those of the command line, and then those that have been attached since. */
function devicesOf({ runtime: { eal, ports } }: Context): { bus: string; name: string; args: string }[] {
  const all = [...eal.devices, ...ports.filter(({ switchInfo }) => !switchInfo).map(({ devargs }) => devargs)];
  return [...new Map(all.map(({ bus, name, args }) => [name, { bus, name, args }])).values()];
}

const spelt = (prefix: string): Command[] => [
  command([`${prefix}mempool`], "Every mempool", () => Mempool.list().map(poolInfo), each(showPool)),
  command(
    [`${prefix}mempool`, named("mempool", Mempool.list)],
    "One mempool",
    (_, pools) => pools.map(poolInfo),
    each(showPool),
  ),
  command([`${prefix}ring`], "Every ring", () => Ring.list().map(ringInfo), each(showRing)),
  command([`${prefix}ring`, named("ring", Ring.list)], "One ring", (_, rings) => rings.map(ringInfo), each(showRing)),
  command([`${prefix}physmem`], "The arena, as one segment of memory", memorySegment, showSegment),
  command([`${prefix}memzone`], "The blocks of the arena that have names", memoryZones, showZones),
  command([`${prefix}socket_mem`], "How much of the arena is allocated", measureUsage, showUsage),
  command(
    [`${prefix}struct_sizes`],
    "The sizes of the headers of an mbuf, a mempool and a ring",
    () => STRUCT_SIZES,
    (sizes) => lines(Object.entries(sizes).map(([name, size]) => `sizeof(struct ${name}) = ${size}`)),
  ),
  command([`${prefix}devargs`], "The devices, with their arguments", devicesOf, (devices) =>
    lines(
      "User device list:",
      devices.map(({ bus, name, args }) => `  [${bus}]: ${name} ${args}`),
    ),
  ),
  command([`${prefix}log_types`], "The log types that have been loaded, with their levels", logLevels, (types) =>
    lines(
      "global log level is debug",
      types.map(({ name, level }, id) => `id ${id}: ${name}, level is ${level}`),
    ),
  ),
  command(
    [`${prefix}lcores`],
    "The lcores, and the CPUs that each is pinned to",
    ({ runtime }) => lcoreIds(runtime).map((lcore) => ({ lcore, cpus: runtime.lcores.cpusOf(lcore) })),
    each(({ lcore, cpus }) => `lcore ${lcore}, socket 0, role RTE, cpuset ${cpus.join(",")}`),
  ),
];

export const dumpCommands: Command[] = [...spelt("dump_"), ...spelt("dump ")];
