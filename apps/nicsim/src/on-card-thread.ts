// What a card's thread needs, to serve another process.
import { constants, openSync } from "node:fs";
import { setPriority } from "node:os";
import type { Dma } from "@burstline/emulator";
import { sys } from "@burstline/linux/kit";
import { PhysicalMemory } from "./physical-memory.ts";

const CARD_NICENESS = -15;

let memory: Dma | undefined;

/** A card's PF and its VFs all reach the same pages. */
export function physicalMemory(): Dma {
  try {
    // A driver spins while it waits, and gives a card 10 ms to start a queue. On Linux this changes only this thread.
    setPriority(CARD_NICENESS);
  } catch {
    // Without CAP_SYS_NICE the card takes its turn like any other thread.
  }
  memory ??= new PhysicalMemory();
  return memory;
}

/** A read from a UIO device gives the number of interrupts so far. */
export function uioInterrupt(fifo: string): () => void {
  const fd = openSync(fifo, constants.O_RDWR | constants.O_NONBLOCK);
  const count = new Int32Array(1);
  return () => {
    count[0]++;
    sys.write(fd, count, count.byteLength);
  };
}
