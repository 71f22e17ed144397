import { arena } from "@burstline/core";
import { deviceBarrier } from "./device-barrier.ts";

const { u8, u16, i32 } = arena;

/** x86 keeps stores in order, and loads too, also between memory and a device. */
const NEEDS_BARRIER = process.arch !== "x64";

/**
 * A card's registers, by their address in the arena. Each call is one access of its width. Reads are atomic loads,
 * since V8 drops a plain one whose value is unused. Writes are plain, since V8 keeps every store to a typed array, and
 * an atomic one is a locked exchange on x86, which would read the register too.
 */
export const mmio = {
  /** A signed word. What is read from memory after this is at least as new. */
  read(address: number): number {
    const value = Atomics.load(i32, address >> 2);
    if (NEEDS_BARRIER) deviceBarrier();
    return value;
  },
  /** The card sees what was written to memory before this. */
  write(address: number, value: number): void {
    if (NEEDS_BARRIER) deviceBarrier();
    i32[address >> 2] = value;
  },
  /** As `read`, for 16 bits, unsigned. */
  read16(address: number): number {
    const value = Atomics.load(u16, address >> 1);
    if (NEEDS_BARRIER) deviceBarrier();
    return value;
  },
  /** As `write`, for 16 bits. */
  write16(address: number, value: number): void {
    if (NEEDS_BARRIER) deviceBarrier();
    u16[address >> 1] = value;
  },
  /** As `read`, for a byte, unsigned. */
  read8(address: number): number {
    const value = Atomics.load(u8, address);
    if (NEEDS_BARRIER) deviceBarrier();
    return value;
  },
  /** As `write`, for a byte. */
  write8(address: number, value: number): void {
    if (NEEDS_BARRIER) deviceBarrier();
    u8[address] = value;
  },
  /** Between seeing that a descriptor is done and reading the rest of it, or the other way round for a writer. */
  barrier(): void {
    if (NEEDS_BARRIER) deviceBarrier();
  },
} as const;
