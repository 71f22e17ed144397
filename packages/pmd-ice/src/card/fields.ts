// Fields of the card's structures, by their offset in bytes.
import type { BitField } from "@burstline/pci/kit";

export const byteAt = (offset: number, value: number): BitField => [8 * offset, 8, value];
export const halfAt = (offset: number, value: number): BitField => [8 * offset, 16, value];
export const wordAt = (offset: number, value: number): BitField => [8 * offset, 32, value];
