// Figures, bars and text of a known width.

const PREFIXES = ["", "k", "M", "G", "T", "P", "E"];
/** With no full block, so that one line does not run into the one above. */
const LEVELS = "▁▂▃▄▅▆▇";
const INKS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, cyan: 36 };

export type Ink = keyof typeof INKS;
export type Paint = (ink: Ink, text: string) => string;

export const inColour: Paint = (ink, text) => `\x1b[${INKS[ink]}m${text}\x1b[0m`;
export const unpainted: Paint = (_, text) => text;

/** Three digits and a prefix, such as "14.9 Mpps". */
export function amount(value: number, unit = ""): string {
  const rounded = Number(value.toPrecision(3));
  if (rounded < 1000) return `${rounded} ${unit}`.trimEnd();
  const power = Math.floor(Math.log10(rounded) / 3);
  return `${(rounded / 1000 ** power).toPrecision(3)} ${PREFIXES[power]}${unit}`;
}

export function duration(nanoseconds: number): string {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, nanoseconds)) / 3));
  return `${Number((nanoseconds / 1000 ** power).toPrecision(3))} ${["ns", "µs", "ms", "s"][power]}`;
}

/** A user's name in exactly `width` columns. A character that could act on a terminal, or be wide, shows as "?". */
export function fit(name: string, width: number): string {
  const text = name.normalize().replace(/[^ -~¡-¬®-ɏΆ-ҁ]/gu, "?");
  // The end stays, because that is where names such as net_tap0 and net_tap1 differ.
  const tail = width >> 2;
  return text.length > width
    ? `${text.slice(0, width - tail - 1)}…${text.slice(text.length - tail)}`
    : text.padEnd(width);
}

/** The latest values, on a scale from 0 to `top`. Only 0 is blank. */
export function sparkline(values: readonly number[], top: number, width: number): string {
  const level = (value: number): string => (value > 0 ? LEVELS[Math.round((value / top) * (LEVELS.length - 1))] : " ");
  return width > 0 ? values.slice(-width).map(level).join("").padStart(width) : "";
}

export function bar(share: number, width: number, ink: Ink, paint: Paint): string {
  const full = Math.round(Math.min(1, Math.max(0, share)) * width);
  return paint(ink, "█".repeat(full)) + paint("dim", "·".repeat(width - full));
}

/** Cuts a painted line to so many columns. */
export function clip(line: string, columns: number): string {
  let left = columns;
  const [first, ...painted] = line.split("\x1b");
  const take = (text: string): string => {
    left -= text.length;
    return text.slice(0, Math.max(0, text.length + left));
  };
  return [take(first), ...painted.map((part) => part.replace(/(?<=m).*/, take))].join("\x1b");
}
