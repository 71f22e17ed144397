// JavaScript has no fence. Wasm has one, which V8 makes `dmb ish` on arm64.
import { Root } from "./layout.ts";

/** Where all threads find a 64-bit pointer to the stronger barrier that a real card needs on arm64, or 0. */
export const DEVICE_BARRIER_POINTER: number = Root.DeviceBarrier;

/** A module that exports one function, "f", whose body is `atomic.fence`. */
export const FENCE_MODULE: Uint8Array<ArrayBuffer> = Uint8Array.from(
  Object.values({
    header: [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
    types: [1, 4, 1, 0x60, 0, 0],
    functions: [3, 2, 1, 0],
    exports: [7, 5, 1, 1, 0x66, 0, 0],
    code: [10, 7, 1, 5, 0, 0xfe, 0x03, 0x00, 0x0b],
  }).flat(),
);

export const loadFence = (): (() => void) =>
  new WebAssembly.Instance(new WebAssembly.Module(FENCE_MODULE)).exports.f as () => void;
