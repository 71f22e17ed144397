// The README's chart: a pair of bars for each case, on one scale. It reads on a light page and on a dark one.
import type { Figure } from "./race.ts";

const WIDTH = 760;
const LABELS = 160;
const LONGEST_BAR = 470;
const BAR = 13;
const ROW = 38;
const TOP = 58;
const Colour = { OURS: "#2f81f7", DPDK: "#9198a1", TEXT: "#768390" } as const;

export type Comparison = Required<Figure> & { readonly name: string };

const escaped = (words: string): string => words.replace(/[<>&]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const text = (x: number, y: number, words: string, more = ""): string =>
  `<text x="${Math.round(x)}" y="${y}"${more}>${escaped(words)}</text>`;
const bar = (x: number, y: number, length: number, colour: string): string =>
  `<rect x="${x}" y="${y}" width="${Math.round(length)}" height="${BAR}" rx="2" fill="${colour}"/>`;

export function drawChart(rows: readonly Comparison[], machine: string): string {
  const scale = LONGEST_BAR / Math.max(...rows.flatMap(({ ours, dpdk }) => [ours, dpdk]));
  const height = TOP + ROW * rows.length;
  const bars = rows.flatMap(({ name, ours, dpdk, ratio }, index) => {
    const y = TOP + ROW * index;
    return [
      text(LABELS - 10, y + BAR + 4, name, ' text-anchor="end"'),
      bar(LABELS, y, ours * scale, Colour.OURS),
      text(LABELS + ours * scale + 6, y + BAR - 2, `${Math.round(ours)} (${ratio.toFixed(1)}×)`, ' font-weight="bold"'),
      bar(LABELS, y + BAR + 2, dpdk * scale, Colour.DPDK),
      text(LABELS + dpdk * scale + 6, y + 2 * BAR, String(Math.round(dpdk))),
    ];
  });
  const title = "Millions of 64-byte packets a second, on one core, with no card";
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" role="img" font-family="sans-serif" font-size="13" fill="${Colour.TEXT}">`,
    `<title>${title}</title>`,
    text(LABELS, 16, title, ' font-weight="bold"'),
    bar(LABELS, 28, BAR, Colour.OURS),
    text(LABELS + 18, 39, "Burstline"),
    bar(LABELS + 90, 28, BAR, Colour.DPDK),
    text(LABELS + 108, 39, "dpdk-testpmd"),
    text(LABELS + 220, 39, machine),
    ...bars,
    "</svg>\n",
  ].join("\n");
}
