import type { VfStats } from "@burstline/ethdev";
import type { StatsReading } from "../display/rates.ts";
import { left, lines } from "./format.ts";

const BORDER = "#".repeat(24);

function counterLines(stats: VfStats & Pick<StatsReading, "rxErrors" | "rxNoMbuf">): string[] {
  return [
    `  RX-packets: ${left(stats.rxPackets, 10)} RX-missed: ${left(stats.rxMissed, 10)} RX-bytes:  ${stats.rxBytes}`,
    `  RX-errors: ${stats.rxErrors}`,
    `  RX-nombuf:  ${left(stats.rxNoMbuf, 10)}`,
    `  TX-packets: ${left(stats.txPackets, 10)} TX-errors: ${left(stats.txErrors, 10)} TX-bytes:  ${stats.txBytes}`,
  ];
}

/** Errors and a lack of mbufs are known only to the VF's own driver. */
export function showVfStats(stats: VfStats & { readonly port: number; readonly vf: number }): string {
  return lines(
    `\n  ${BORDER} NIC statistics for port ${left(stats.port, 2)} vf ${left(stats.vf, 2)} ${BORDER}`,
    counterLines({ ...stats, rxErrors: 0, rxNoMbuf: 0 }),
    `  ${"#".repeat(76)}`,
  );
}

export function showStats(stats: StatsReading): string {
  const { rates } = stats;
  const right = (value: number): string => String(value).padStart(12);
  const throughput = (side: string, packets: number, bytes: number): string =>
    `  ${side}-pps: ${right(packets)}          ${side}-bps: ${right(bytes * 8)}`;
  const gso = (side: string, { packets, segments }: StatsReading["gso"]["rx"]): string | false =>
    packets > 0 && `  ${side}-gso-frames: ${left(packets, 10)} ${side}-gso-segments: ${segments}`;
  return lines(
    `\n  ${BORDER} NIC statistics for port ${left(stats.port, 2)} ${BORDER}`,
    counterLines(stats),
    gso("RX", stats.gso.rx),
    gso("TX", stats.gso.tx),
    "\n  Throughput (since last show)",
    throughput("Rx", rates.rxPackets, rates.rxBytes),
    throughput("Tx", rates.txPackets, rates.txBytes),
    Object.entries(stats.xstats).map(([name, value]) => `  ${left(name, 30)} ${right(value)}`),
    `  ${"#".repeat(76)}`,
  );
}

export function showXstats({ port, xstats }: { port: number; xstats: Record<string, number> }): string {
  const counters = Object.entries(xstats).map(([name, value]) => `${name}: ${value}`);
  return lines(`###### NIC extended statistics for port ${left(port, 2)}`, counters);
}
