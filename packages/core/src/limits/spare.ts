// How far the process is from its limits. They are read each time, since an operator may raise them while it runs.
// Where there is no /proc, nothing is known, and all seems to be plentiful.
import { readdirSync, readFileSync } from "node:fs";

function limitOf(name: string): number {
  const soft = new RegExp(`^Max ${name} +(\\d+)`, "m").exec(readFileSync("/proc/self/limits", "latin1"));
  return soft ? Number(soft[1]) : Number.POSITIVE_INFINITY;
}

/** It counts, where opening some to see would take them from another thread. */
export function spareDescriptors(): number {
  try {
    const limit = limitOf("open files");
    // The listing has its own descriptor in it.
    return limit - readdirSync("/proc/self/fd").filter((fd) => Number(fd) < limit).length + 1;
  } catch (error) {
    return /^E[MN]FILE$/.test(String((error as NodeJS.ErrnoException).code)) ? 0 : Number.POSITIVE_INFINITY;
  }
}

/** In megabytes. */
export function spareAddressSpace(): number {
  try {
    const kilobytes = Number(/^VmSize:\s+(\d+)/m.exec(readFileSync("/proc/self/status", "latin1"))?.[1] ?? 0);
    return Math.floor((limitOf("address space") / 1024 - kilobytes) / 1024);
  } catch {
    return Number.POSITIVE_INFINITY;
  }
}
