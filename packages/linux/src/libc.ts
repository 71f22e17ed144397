import { createRequire } from "node:module";
import { BurstlineError } from "@burstline/config";
import { requireDescriptors, sheltered } from "@burstline/core/internal";
import type Koffi from "koffi";

export const isLinux: boolean = process.platform === "linux";

/** A library's files are opened one at a time, but another thread may be opening some too. */
export const DESCRIPTORS_TO_REQUIRE = 4;

/** For all that sets koffi up on a thread. */
export function once<T>(make: () => T): () => T {
  let value: T | undefined;
  return () => {
    value ??= sheltered(make);
    return value;
  };
}

/** Loaded on first use, so that importing this package costs nothing and works anywhere. */
export const koffi = once((): typeof Koffi => {
  if (!isLinux) throw new BurstlineError("ENOTSUP", `this needs Linux, and runs on ${process.platform}`);
  requireDescriptors("load koffi, which makes the system calls", DESCRIPTORS_TO_REQUIRE);
  try {
    return createRequire(import.meta.url)("koffi");
  } catch (cause) {
    throw new BurstlineError("ENOTSUP", `koffi, which makes the system calls, does not load on ${process.arch}`, {
      cause,
    });
  }
});

/** The process itself has the C library loaded, whether that is glibc or musl. */
export const libc = once(() => koffi().load(null));

/** Memory to pass to the kernel. On the data path use a bigint from `pointerTo`, made once: it is the fastest. */
export type Pointer = bigint | ArrayBufferView | null;

type Call<Arguments extends unknown[]> = (...args: Arguments) => number;

/**
 * Functions of the C library, from their prototypes as koffi reads them, such as `int setns(int, int)`. Each is bound
 * when it is first used, so this costs nothing and works on any system.
 */
export function bindLibc<Functions extends Record<string, Call<never[]>>>(
  prototypes: Record<keyof Functions, string>,
): Functions {
  const functions = {};
  for (const [name, prototype] of Object.entries(prototypes)) {
    Object.defineProperty(functions, name, { get: once(() => libc().func(prototype)) });
  }
  return functions as Functions;
}

/** Zeros outside the arena that never move, so the kernel can follow a pointer to them for as long as `words` is kept. */
export function fixedWords(count: number): { readonly words: Int32Array; readonly pointer: bigint } {
  const words = new Int32Array(new ArrayBuffer(4 * count));
  return { words, pointer: BigInt(koffi().address(words)) };
}
