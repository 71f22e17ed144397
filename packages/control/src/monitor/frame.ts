// Lays snapshots out as one screen.
import { amount, bar, clip, duration, fit, type Ink, type Paint, sparkline, unpainted } from "./drawing.ts";
import type { Snapshot } from "./snapshot.ts";

export const MAX_COLUMNS = 160;
/** What stands to the left of a sparkline, and on both sides of a bar. */
const BESIDE_SPARKLINE = 56;
const BESIDE_BAR = 56;
const NAME = 20;

export interface Screen {
  readonly columns: number;
  readonly rows: number;
  readonly paint: Paint;
  /** How many ports have been scrolled past. Undefined where no key is read. */
  readonly scroll?: number;
}

interface Section {
  readonly title: string;
  /** Each has the same number of lines, and is shown whole or not at all. */
  readonly entries: readonly (readonly string[])[];
  /** What stands for those that have no room. */
  more(hidden: number): string;
}

const LINK_INKS: Record<Snapshot["ports"][number]["link"], Ink> = {
  up: "green",
  down: "red",
  stopped: "yellow",
  removed: "red",
};

const others = (what: string) => (hidden: number) => `and ${hidden} more ${what}`;

function portSection(history: readonly Snapshot[], { columns, paint, scroll }: Screen): Section {
  const { ports } = history[history.length - 1];
  const width = Math.max(0, columns - BESIDE_SPARKLINE);
  const earlier = history.slice(-width).map((then) => new Map(then.ports.map((port) => [port.id, port])));
  const entries = ports.slice(scroll).map(({ id, name, link, ...now }) => {
    const past = (way: "rx" | "tx"): number[] =>
      earlier.map((then) => then.get(id)).map((port) => (port?.name === name ? port[way].packetsPerSecond : 0));
    const top = Math.max(...past("rx"), ...past("tx"));
    const traffic = (way: "rx" | "tx", ink: Ink): string => {
      const { packetsPerSecond, bitsPerSecond, packets } = now[way];
      const figures = amount(packetsPerSecond, "pps").padStart(10) + amount(bitsPerSecond, "bps").padStart(11);
      const chart = history.length > 1 ? sparkline(past(way), top, width) : "";
      return `${way}${figures}${paint("dim", amount(packets).padStart(8))} ${paint(ink, chart)}`;
    };
    return [
      `${String(id).padStart(3)} ${paint("bold", fit(name, 19 - Math.max(0, String(id).length - 3)))} ${traffic("rx", "cyan")}`,
      `    ${paint(LINK_INKS[link], link.padEnd(19))} ${traffic("tx", "blue")}`,
    ];
  });
  const span = Math.round(width * history[history.length - 1].seconds);
  const chart = history.length > 1 && width >= 14 ? `last ${span} s`.padStart(width + 1) : "";
  const title = `${"PORTS".padEnd(26)}${"packets".padStart(10)}${"bits".padStart(11)}${"total".padStart(8)}${chart}`;
  return { title, entries, more: (hidden) => `${others("ports")(hidden)}${scroll === undefined ? "" : ": ↓ scrolls"}` };
}

function dropSection({ drops }: Snapshot, { paint }: Screen): Section {
  if (drops.length === 0) return { title: "DROPS  none", entries: [], more: others("reasons") };
  const entries = drops.map(({ place, reason, packets, packetsPerSecond }) => {
    const figures = amount(packetsPerSecond, "pps").padStart(10) + amount(packets).padStart(8);
    return [paint(packetsPerSecond > 0 ? "red" : "dim", `  ${fit(place, NAME)} ${fit(reason, 24)}${figures}`)];
  });
  return {
    title: `${"DROPS".padEnd(23)}${"reason".padEnd(24)}${"now".padStart(10)}   total`,
    entries,
    more: others("reasons"),
  };
}

function gaugeSections({ lcores, pools, files }: Snapshot, { columns, paint }: Screen): Section[] {
  const gauge = (name: string, share: number | undefined, remark: string, ink?: Ink): string[] => {
    const width = Math.max(8, columns - BESIDE_BAR);
    if (share === undefined) return [`  ${fit(name, NAME)} ${remark}`];
    const heat = share < 0.7 ? "green" : share < 0.9 ? "yellow" : "red";
    const percent = `${ink ? Math.floor(100 * share) : Math.round(100 * share)}%`.padStart(5);
    return [`  ${fit(name, NAME)} ${bar(share, width, ink ?? heat, paint)}${percent}  ${remark}`];
  };
  const progress = ({ port, queue, position, size, ended }: Snapshot["files"][number]): string[] => {
    const read = `${amount(position, "B")}${size > 0 ? ` of ${amount(size, "B")}` : " read"}${ended ? ", done" : ""}`;
    return gauge(`port ${port}, queue ${queue}`, size > 0 ? Math.min(1, position / size) : undefined, read, "cyan");
  };
  const use = ({ name, inUse, count }: Snapshot["pools"][number]): string[] =>
    gauge(name, inUse / count, `${inUse} of ${count} mbufs`);
  return [
    { title: "LOAD", entries: lcores.map(({ id, load }) => gauge(`lcore ${id}`, load, "")), more: others("lcores") },
    { title: "POOLS", entries: pools.map(use), more: others("pools") },
    { title: "CAPTURE FILES", entries: files.map(progress), more: others("files") },
  ].filter(({ entries }) => entries.length > 0);
}

function heading({ forwarding, ports, latency }: Snapshot, { columns, paint, scroll }: Screen): string[] {
  const total = (way: "rx" | "tx"): string =>
    amount(
      ports.reduce((sum, port) => sum + port[way].packetsPerSecond, 0),
      "pps",
    );
  const state = forwarding ? "forwarding" : "not forwarding";
  const totals = `   rx ${total("rx")}   tx ${total("tx")}`;
  const hint = scroll === undefined ? "" : "  q quits".padStart(columns - `Burstline  ${state}${totals}`.length);
  const lines = [
    `${paint("bold", "Burstline")}  ${paint(forwarding ? "green" : "yellow", state)}${totals}${paint("dim", hint)}`,
  ];
  if (!latency?.samples) return lines;
  const times = (["min", "mean", "p99", "max", "jitter"] as const).map((name) => `${name} ${duration(latency[name])}`);
  return [...lines, `Latency    ${times.join("  ")}`];
}

/** How many entries of each section fit. They take turns, so that a long one does not push the others out. */
function shareRows(sections: readonly Section[], rows: number): number[] {
  const height = ({ entries }: Section, shown: number): number =>
    shown * (entries[0]?.length ?? 0) + Number(shown < entries.length);
  const shown = sections.map(() => 0);
  let left = rows - sections.reduce((sum, section) => sum + 1 + height(section, 0), 0);
  for (let grew = true; grew; ) {
    grew = false;
    for (const [index, section] of sections.entries()) {
      const cost = height(section, shown[index] + 1) - height(section, shown[index]);
      if (shown[index] === section.entries.length || cost > Math.max(0, left)) continue;
      shown[index]++;
      left -= cost;
      grew = true;
    }
  }
  return shown;
}

/** `history` ends with the present. */
export function drawFrame(history: readonly Snapshot[], given: Screen): string[] {
  const screen = { ...given, columns: Math.min(given.columns, MAX_COLUMNS) };
  const { columns, rows, paint } = screen;
  const now = history[history.length - 1];
  const top = heading(now, screen);
  const sections = [portSection(history, screen), dropSection(now, screen), ...gaugeSections(now, screen)];
  const needed = sections.reduce((sum, { entries }) => sum + 2 + entries.flat().length, top.length);
  const gap = needed <= rows ? [""] : [];
  const shown = shareRows(sections, rows - top.length);
  const body = sections.flatMap(({ title, entries, more }, index) => [
    ...gap,
    paint("bold", title),
    ...entries.slice(0, shown[index]).flat(),
    ...(shown[index] < entries.length ? [paint("dim", `  ${more(entries.length - shown[index])}`)] : []),
  ]);
  return [...top, ...body].slice(0, rows).map((line) => clip(line, columns).trimEnd());
}

/** One snapshot, whole, in 80 columns and with no colour. */
export function snapshotAsText(snapshot: Snapshot): string {
  return drawFrame([snapshot], { columns: 80, rows: Number.POSITIVE_INFINITY, paint: unpainted }).join("\n");
}
