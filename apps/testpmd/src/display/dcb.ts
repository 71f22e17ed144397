import type { DcbInfo } from "@burstline/ethdev";
import { lines } from "./format.ts";

const BORDER = "=".repeat(16);

/** As in DPDK, the row called Priority has the class of each of the first priorities. */
export function formatDcbInfo(port: number, { classes, classOfPriority, shares }: DcbInfo): string {
  const row = (label: string, cell: (each: DcbInfo["classes"][number], column: number) => number, unit = ""): string =>
    `  ${label.padEnd(12)}${classes.map((each, column) => `\t${String(cell(each, column)).padStart(4)}${unit}`).join("")}`;
  return lines(
    `\n  ${BORDER} DCB infos for port ${String(port).padEnd(2)}  ${BORDER}`,
    `  TC NUMBER: ${classes.length}\n`,
    row("TC :", ({ trafficClass }) => trafficClass),
    row("Priority :", (_, column) => classOfPriority[column]),
    row("BW percent :", ({ trafficClass }) => shares[trafficClass], "%"),
    row("RXQ base :", ({ rx }) => rx.base),
    row("RXQ number :", ({ rx }) => rx.count),
    row("TXQ base :", ({ tx }) => tx.base),
    row("TXQ number :", ({ tx }) => tx.count),
  );
}
