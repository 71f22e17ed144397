// Fields of the card's structures, by their offset in bytes.
import type { PciFunction } from "@burstline/pci";
import { type BitField, BusAddresses } from "@burstline/pci/kit";

export const byteAt = (offset: number, value: number): BitField => [8 * offset, 8, value];
export const halfAt = (offset: number, value: number): BitField => [8 * offset, 16, value];
export const wordAt = (offset: number, value: number): BitField => [8 * offset, 32, value];

/** Where the card finds an address of the arena. */
export const onBus = (pci: PciFunction, address: number): number => new BusAddresses(pci.dmaOffset).of(address);
export const addressAt = (offset: number, pci: PciFunction, address: number): BitField => [
  8 * offset,
  64,
  onBus(pci, address),
];
