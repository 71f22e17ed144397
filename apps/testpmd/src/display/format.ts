export { hex, lines, speedText } from "@burstline/control/internal";

export const STARS = "*".repeat(21);

export const left = (value: string | number, width: number): string => String(value).padEnd(width);
export const onOff = (value: unknown): string => (value ? "on" : "off");
export const sum = <T>(items: readonly T[], pick: (item: T) => number): number =>
  items.reduce((total, item) => total + pick(item), 0);

/** Formats each of several things, one after another. */
export const each =
  <T>(format: (item: T) => string) =>
  (items: readonly T[]): string =>
    items.map(format).join("\n");
