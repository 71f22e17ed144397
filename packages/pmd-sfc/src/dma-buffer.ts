import { arena } from "@burstline/core";
import type { PciFunction } from "@burstline/pci";
import { BusAddresses } from "@burstline/pci/kit";

const PAGE = 4096;

/** Whole pages that the card may read and write. */
export class DmaBuffer {
  readonly address: number;
  /** Where the card finds it. */
  readonly busAddress: number;
  private readonly size: number;
  private readonly unmap: () => void;

  constructor(pci: PciFunction, size: number, purpose: string) {
    const length = Math.ceil(size / PAGE) * PAGE;
    this.address = arena.allocate(length, { align: PAGE, purpose });
    this.busAddress = new BusAddresses(pci.dmaOffset).of(this.address);
    this.size = size;
    try {
      this.unmap = pci.mapDma({ address: this.address, length });
    } catch (error) {
      arena.free(this.address);
      throw error;
    }
  }

  copy(): Buffer {
    return Buffer.from(arena.u8.subarray(this.address, this.address + this.size));
  }

  clear(): void {
    arena.u8.fill(0, this.address, this.address + this.size);
  }

  destroy(): void {
    this.unmap();
    arena.free(this.address);
  }
}

/** A ring of 8-byte entries, as the commands that start a queue want it: the address of each of its pages. */
export function pagesOf(pci: PciFunction, address: number, entries: number): Buffer {
  const bus = new BusAddresses(pci.dmaOffset);
  const count = Math.ceil((8 * entries) / PAGE);
  const list = Buffer.alloc(8 * count);
  for (let page = 0; page < count; page++) list.writeBigUInt64LE(BigInt(bus.of(address + page * PAGE)), 8 * page);
  return list;
}
