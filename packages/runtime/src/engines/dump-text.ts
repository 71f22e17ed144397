// How the stages behind `set verbose` write their fields.
import { macFromBytes } from "@burstline/config";
import { arena } from "@burstline/core";

export const hex = (value: number, digits = 1): string => `0x${(value >>> 0).toString(16).padStart(digits, "0")}`;
export const spaced = (names: string[]): string => names.map((name) => `${name} `).join("");
export const macAt = (address: number): string => macFromBytes(arena.u8.subarray(address, address + 6));
