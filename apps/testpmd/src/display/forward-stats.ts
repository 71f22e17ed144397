import { groupBy } from "@burstline/config/internal";
import type { ForwardStats, StageStats, StreamStats } from "@burstline/runtime";
import { left, lines, sum } from "./format.ts";
import { showBursts, showCycles } from "./records.ts";

const DASHES = "-".repeat(22);
const PLUSES = "+".repeat(15);

/** Fourteen columns, as in DPDK, but never run together with what follows. */
const cell = (value: number): string => left(`${value} `, 14);
const totals = (side: string, packets: number, dropped: number): string =>
  `  ${side}-packets: ${left(packets, 14)} ${side}-dropped: ${cell(dropped)}${side}-total: ${packets + dropped}`;
const counter = (streams: readonly StreamStats[], name: string): number =>
  sum(streams, ({ counters }) => counters[name] ?? 0);

function showStream(stream: StreamStats, checksums: boolean): string {
  const queue = (port: number): string => `Port=${String(port).padStart(2)}/Queue=${String(stream.queue).padStart(2)}`;
  const bad = (name: string): string => left(counter([stream], name), 14);
  const verdicts = `  RX- bad IP checksum: ${bad("bad-ip")}  Rx- bad L4 checksum: ${bad("bad-l4")} Rx- bad outer L4 checksum: ${bad("bad-outer-l4")}\n RX- bad outer IP checksum: ${bad("bad-outer-ip")}`;
  return lines(
    `\n  ------- Forward Stats for RX ${queue(stream.rxPort)} -> TX ${queue(stream.txPort)} -------`,
    `  RX-packets: ${left(stream.received, 14)} TX-packets: ${left(stream.sent, 14)} TX-dropped: ${left(stream.txDropped, 14)}${checksums ? verdicts : ""}`,
    showBursts("RX", stream.bursts?.rx),
    showBursts("TX", stream.bursts?.tx),
  );
}

/** The streams that read a port, and those that write to it. */
type PortStreams = Record<"rx" | "tx", readonly StreamStats[]>;

function showPort(port: ForwardStats["ports"][number], { rx, tx }: PortStreams, checksums: boolean): string {
  const bad = (name: string): number => counter(rx, name);
  const dropped = sum(tx, ({ txDropped }) => txDropped);
  return lines(
    `\n  ${DASHES} Forward statistics for port ${left(port.port, 2)} ${DASHES}`,
    totals("RX", port.rxPackets, port.rxMissed),
    checksums && [
      `  Bad-ipcsum: ${left(bad("bad-ip"), 14)} Bad-l4csum: ${cell(bad("bad-l4"))}Bad-outer-l4csum: ${cell(bad("bad-outer-l4"))}`,
      `  Bad-outer-ipcsum: ${cell(bad("bad-outer-ip"))}`,
    ],
    port.rxErrors + port.rxNoMbuf > 0 && [`  RX-error: ${port.rxErrors}`, `  RX-nombufs: ${cell(port.rxNoMbuf)}`],
    totals("TX", port.txPackets, dropped + port.txErrors),
    rx.length === 1 && showBursts("RX", rx[0].bursts?.rx),
    tx.length === 1 && showBursts("TX", tx[0].bursts?.tx),
    `  ${"-".repeat(76)}`,
  );
}

/** What a user's stage has counted. DPDK has nothing like it. */
function showStage({ node, drops, counters }: StageStats): string[] {
  const rows = [
    ...Object.entries(drops).flatMap(([name, total]) => (total === 0 ? [] : `  dropped, ${name}: ${total}`)),
    ...Object.entries(counters).map(([name, total]) => `  ${name}: ${total}`),
  ];
  return rows.length > 0 ? [`\n  ${DASHES} Stage ${node} ${DASHES}`, ...rows] : [];
}

export function showForwardStats(stats: ForwardStats): string {
  const { streams, ports } = stats;
  const checksums = stats.builtIn && stats.engine === "csum";
  const busy = streams.filter(({ received, sent, txDropped }) => received + sent + txDropped > 0);
  const total = (name: keyof (typeof ports)[number]): number => sum(ports, (port) => port[name]);
  const generates = (stats.builtIn && stats.engine === "flowgen") || total("rxPackets") === 0;
  const packets = total(generates ? "txPackets" : "rxPackets");
  const [readers, writers] = [groupBy(streams, ({ rxPort }) => rxPort), groupBy(streams, ({ txPort }) => txPort)];
  const streamsOf = (id: number): PortStreams => ({ rx: readers.get(id) ?? [], tx: writers.get(id) ?? [] });
  return lines(
    streams.some(({ queue }) => queue > 0) && busy.map((stream) => showStream(stream, checksums)),
    ports.map((port) => showPort(port, streamsOf(port.port), checksums)),
    !stats.builtIn && stats.stages.flatMap(showStage),
    `\n  ${PLUSES} Accumulated forward statistics for all ports${PLUSES}`,
    totals("RX", total("rxPackets"), total("rxMissed")),
    totals("TX", total("txPackets"), total("txErrors") + sum(streams, ({ txDropped }) => txDropped)),
    total("rxNoMbuf") > 0 && `  RX-nombufs: ${cell(total("rxNoMbuf"))}`,
    `  ${"+".repeat(76)}`,
    stats.cycles && packets > 0 && showCycles(stats.cycles, stats.engine, packets),
  );
}
