import type { BondStatus, LacpStatus } from "@burstline/pmd-bonding";
import { showLacp } from "./bonding-lacp.ts";
import { lines } from "./format.ts";

export interface BondReport extends BondStatus {
  readonly port: number;
  readonly modeNumber: number;
  readonly lacp: LacpStatus;
  /** To be shown as DPDK has since it renamed slaves to members. */
  readonly newWords: boolean;
}

const MODE_NAMES = ["ROUND_ROBIN", "ACTIVE_BACKUP", "BALANCE", "BROADCAST", "8023AD", "TLB", "ALB"];

const list = (title: string, ids: readonly number[]): string =>
  `\t${title}${ids.length > 0 ? ` (${ids.length})` : ""}: [${ids.join(" ")}]`;

export function showBond(report: BondReport): string {
  const { mode, modeNumber, xmitPolicy, members, active, primary, preferredPrimary, newWords } = report;
  const noun = newWords ? "Members" : "Slaves";
  return lines(
    newWords && "  - Dev basic:",
    `\tBonding mode: ${newWords ? `${MODE_NAMES[modeNumber]}(${modeNumber})` : modeNumber}`,
    (mode === "balance" || mode === "802.3ad") &&
      `\tBalance Xmit Policy: BALANCE_XMIT_POLICY_LAYER${xmitPolicy.slice(1)}`,
    mode === "802.3ad" && `\tIEEE802.3AD Aggregator Mode: ${report.lacp.config.aggMode}`,
    list(noun, members),
    list(`Active ${noun}`, active),
    newWords && preferredPrimary !== undefined && `\tUser Defined Primary: [${preferredPrimary}]`,
    primary !== undefined && `\t${newWords ? "Current " : ""}Primary: [${primary}]`,
    newWords && mode === "802.3ad" && ["  - Lacp info:", showLacp(report.port, report.lacp, "Member")],
  );
}
