import { createRequire } from "node:module";
import { getSystemErrorName } from "node:util";
import { BurstlineError } from "@burstline/config";
import { arena } from "@burstline/core";
import type Koffi from "koffi";

export const isLinux: boolean = process.platform === "linux";

function once<T>(make: () => T): () => T {
  let value: T | undefined;
  return () => {
    value ??= make();
    return value;
  };
}

/** Loaded on first use, so that importing this package costs nothing and works anywhere. */
const koffi = once((): typeof Koffi => {
  if (!isLinux) throw new BurstlineError("ENOTSUP", `this needs Linux, and runs on ${process.platform}`);
  try {
    return createRequire(import.meta.url)("koffi");
  } catch (cause) {
    throw new BurstlineError("ENOTSUP", `koffi, which makes the system calls, does not load on ${process.arch}`, {
      cause,
    });
  }
});

/** The process itself has the C library loaded, whether that is glibc or musl. */
const libc = once(() => koffi().load(null));

/** Binds a function of the C library, by its prototype, when it is first needed. */
export function bind<Arguments extends unknown[]>(prototype: string): () => (...args: Arguments) => number {
  return once(() => libc().func(prototype));
}

/** The name of the error that the last call on this thread set, such as "EPERM". */
export function lastError(): string {
  return getSystemErrorName(-koffi().errno());
}

const arenaBase = once(() => Number(koffi().address(arena.u8)));

/** Where the kernel finds an address of the arena. */
export function virtualAddress(address: number): number {
  return arenaBase() + address;
}
