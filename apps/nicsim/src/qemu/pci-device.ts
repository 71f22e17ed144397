import type { ConfigSpace } from "./config-space.ts";

/** What a read gives where nothing answers. */
export const NOTHING = -1;

/** A range of the guest's addresses. An access has 1, 2 or 4 bytes. */
export interface Region {
  readonly size: number;
  /** Undefined while it does not answer. */
  start(): number | undefined;
  read(offset: number, size: number): number;
  write(offset: number, size: number, value: number): void;
}

/** What QEMU's proxy stands for. */
export interface PciDevice {
  readonly config: ConfigSpace;
  readonly regions: readonly Region[];
  /** The machine is reset. */
  reset(): void;
}

function regionAt({ regions }: PciDevice, address: number): [Region, offset: number] | undefined {
  for (const region of regions) {
    const offset = address - (region.start() ?? Number.POSITIVE_INFINITY);
    if (offset >= 0 && offset < region.size) return [region, offset];
  }
  return undefined;
}

export function readMemory(device: PciDevice, address: number, size: number): number {
  const found = regionAt(device, address);
  return found ? found[0].read(found[1], size) : NOTHING;
}

export function writeMemory(device: PciDevice, address: number, size: number, value: number): void {
  const found = regionAt(device, address);
  found?.[0].write(found[1], size, value);
}

/** Registers of 32 bits. A narrower read gives a part of one, and a narrower write is lost. */
export function wordAccess(
  read: (offset: number) => number,
  write: (offset: number, value: number) => void,
): Pick<Region, "read" | "write"> {
  return {
    read: (offset) => read(offset & ~3) >> (8 * (offset & 3)),
    write(offset, size, value) {
      if (size === 4 && offset % 4 === 0) write(offset, value);
    },
  };
}
