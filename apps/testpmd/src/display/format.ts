import type { Link } from "@burstline/ethdev";

export const STARS = "*".repeat(21);

export const left = (value: string | number, width: number): string => String(value).padEnd(width);
export const hex = (value: number): string => `0x${(value >>> 0).toString(16)}`;
export const onOff = (value: unknown): string => (value ? "on" : "off");
export const sum = <T>(items: readonly T[], pick: (item: T) => number): number =>
  items.reduce((total, item) => total + pick(item), 0);

/** Joins lines, and leaves out those that a condition has made false. */
export const lines = (...all: (string | false | undefined | readonly string[])[]): string =>
  all
    .flat()
    .filter((line) => typeof line === "string")
    .join("\n");

/** Formats each of several things, one after another. */
export const each =
  <T>(format: (item: T) => string) =>
  (items: readonly T[]): string =>
    items.map(format).join("\n");

export function speedText({ speed }: Pick<Link, "speed">): string {
  if (speed === 0) return "None";
  return speed < 1000 ? `${speed} Mbps` : `${speed / 1000} Gbps`;
}
