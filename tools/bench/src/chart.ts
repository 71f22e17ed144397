// The README's chart: panels of bars, each on a scale of its own. It reads on a light page and on a dark one.
import type { Figure } from "./race.ts";

const WIDTH = 760;
const LABELS = 190;
const LONGEST_BAR = 330;
const BAR = 12;
const GAP = 9;
const Colour = { Burstline: "#2f81f7", DPDK: "#9198a1", Linux: "#d29922" } as const;
const TEXT = "#768390";

interface Bar {
  readonly who: keyof typeof Colour;
  readonly value: number;
  readonly note?: string;
}

interface Panel {
  readonly title: string;
  readonly rows: Readonly<Record<string, readonly Bar[]>>;
}

/** Undefined unless every figure that it shows has been measured beside its peer. */
function panelsOf(figures: ReadonlyMap<string, Figure>): Panel[] | undefined {
  let complete = true;
  const pair = (name: string, who: Bar["who"] = "DPDK", note?: string): Bar[] => {
    const { ours = 0, peer = 0, ratio = 0 } = figures.get(name) ?? {};
    complete &&= peer > 0;
    return [
      { who: "Burstline", value: ours, note: `(${ratio.toFixed(ratio < 2 ? 2 : 1)}×)` },
      { who, value: peer, note },
    ];
  };
  const tcp = {
    "io on af_packet": [
      ...pair("TCP, io on af_packet", "Linux", "bridge"),
      pair("TCP, offloads off, io on af_packet", "DPDK", "with the hosts' offloads off, as it needs")[1],
    ],
    router: pair("TCP, router on af_packet", "Linux", "forwarding"),
  };
  const ping = { "--busy-poll": pair("ping, af_packet, --busy-poll"), "sleeping when idle": pair("ping, af_packet") };
  const capture = {
    ...Object.fromEntries(["io", "macswap", "csum"].map((engine) => [engine, pair(`${engine}, looped capture`)])),
    router: pair("router, looped capture", "DPDK", "l3fwd"),
  };
  const nulls = Object.fromEntries(
    ["io", "macswap", "txonly"].map((engine) => [engine, pair(`null ports, ${engine}`)]),
  );
  const panels = [
    { title: "TCP between two Linux hosts, in Gbit/s", rows: tcp },
    { title: "Median ping through af_packet, in µs: less is better", rows: ping },
    { title: "A looped capture of mixed sizes, in millions of packets a second", rows: capture },
    { title: "Null ports, which measure the framework alone, in millions of packets a second", rows: nulls },
  ];
  return complete ? panels : undefined;
}

const escaped = (words: string): string => words.replace(/[<>&]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const text = (x: number, y: number, words: string, more = ""): string =>
  `<text x="${Math.round(x)}" y="${Math.round(y)}"${more}>${escaped(words)}</text>`;
const rectangle = (x: number, y: number, length: number, colour: string): string =>
  `<rect x="${x}" y="${y}" width="${Math.round(length)}" height="${BAR}" rx="2" fill="${colour}"/>`;

/** Returns where the next one begins. */
function drawPanel({ title, rows }: Panel, top: number, parts: string[]): number {
  const scale = LONGEST_BAR / Math.max(...Object.values(rows).flatMap((bars) => bars.map(({ value }) => value)));
  let y = top + 2 * BAR;
  parts.push(text(LABELS, top + BAR, title, ' font-weight="bold"'));
  for (const [name, bars] of Object.entries(rows)) {
    parts.push(text(LABELS - 10, y + (bars.length * (BAR + 2)) / 2 + 3, name, ' text-anchor="end"'));
    for (const { who, value, note = "" } of bars) {
      const label = `${Number(value.toPrecision(3))} ${note}`.trim();
      parts.push(
        rectangle(LABELS, y, value * scale, Colour[who]),
        text(LABELS + value * scale + 6, y + BAR - 2, label),
      );
      y += BAR + 2;
    }
    y += GAP;
  }
  return y + GAP;
}

export function drawChart(figures: ReadonlyMap<string, Figure>, machine: string): string | undefined {
  const panels = panelsOf(figures);
  if (!panels) return undefined;
  const parts = Object.entries(Colour).flatMap(([who, colour], index) => [
    rectangle(LABELS + 90 * index, 4, BAR, colour),
    text(LABELS + 90 * index + 18, 15, who),
  ]);
  const bottom = panels.reduce((top, panel) => drawPanel(panel, top, parts), 30);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 2 * GAP}" width="${WIDTH}" role="img" font-family="sans-serif" font-size="12" fill="${TEXT}">`,
    "<title>Burstline beside DPDK and the Linux kernel, on one forwarding core</title>",
    ...parts,
    text(LABELS, bottom + GAP, machine),
    "</svg>\n",
  ].join("\n");
}
