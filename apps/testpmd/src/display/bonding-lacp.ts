import type { LacpEnd, LacpMemberStatus, LacpStatus } from "@burstline/pmd-bonding";
import { lines } from "./format.ts";

const STATE_BITS = "ACTIVE TIMEOUT AGGREGATION SYNCHRONIZATION COLLECTING DISTRIBUTING DEFAULTED EXPIRED".split(" ");

/** DPDK prints these numbers without turning them from the network's byte order, and scripts know them so. */
const swapped = (word: number): number => ((word & 0xff) << 8) | (word >> 8);

const showEnd = (title: string, end: LacpEnd): string[] => [
  `\t${title} detail info:`,
  `\t\tsystem priority: ${swapped(end.systemPriority)}`,
  `\t\tsystem mac address: ${end.system}`,
  `\t\tport key: ${swapped(end.key)}`,
  `\t\tport priority: ${swapped(end.portPriority)}`,
  `\t\tport number: ${swapped(end.portNumber)}`,
  `\t\tport state: ${STATE_BITS.map((name, bit) => ((end.state >> bit) & 1 ? `${name} ` : "")).join("")}`,
];

const showMember = (noun: string, { port, aggregator, selection, actor, partner }: LacpMemberStatus): string =>
  lines(
    `\t${noun} Port: ${port}`,
    `\tAggregator port id: ${aggregator}`,
    `\tselection: ${selection}`,
    showEnd("Actor", actor),
    showEnd("Partner", partner),
    "",
  );

export const showLacp = (port: number, { config, members }: LacpStatus, noun: "Slave" | "Member"): string =>
  lines(
    members.length === 0 && `\tIEEE802.3 port ${port} has no active ${noun.toLowerCase()}`,
    `\tIEEE802.3 port: ${port}`,
    `\tfast period: ${config.fastPeriodicMs} ms`,
    `\tslow period: ${config.slowPeriodicMs} ms`,
    `\tshort timeout: ${config.shortTimeoutMs} ms`,
    `\tlong timeout: ${config.longTimeoutMs} ms`,
    `\taggregate wait timeout: ${config.aggregateWaitTimeoutMs} ms`,
    `\ttx period: ${config.txPeriodMs} ms`,
    `\trx marker period: ${config.rxMarkerPeriodMs} ms`,
    `\tupdate timeout: ${config.updateTimeoutMs} ms`,
    `\taggregation mode: ${config.aggMode}`,
    "",
    members.map((member) => showMember(noun, member)),
  );
