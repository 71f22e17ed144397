import { arena, ordering } from "@burstline/core";

const { i32 } = arena;

/** x86 keeps stores in order, and loads too, also between memory and a device. */
const NEEDS_BARRIER = process.arch !== "x64";

/**
 * A card's registers, by their address in the arena. These are plain accesses, because an atomic store is a locked
 * exchange on x86, which would read the register too. Values are signed words.
 */
export const mmio = {
  /** What is read from memory after this is at least as new. */
  read(address: number): number {
    const value = i32[address >> 2];
    if (NEEDS_BARRIER) ordering.barrier();
    return value;
  },
  /** The card sees what was written to memory before this. */
  write(address: number, value: number): void {
    if (NEEDS_BARRIER) ordering.barrier();
    i32[address >> 2] = value;
  },
  /** Between seeing that a descriptor is done and reading the rest of it, or the other way round for a writer. */
  barrier(): void {
    if (NEEDS_BARRIER) ordering.barrier();
  },
} as const;
