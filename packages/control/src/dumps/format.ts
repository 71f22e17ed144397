// Pieces of DPDK's output, which testpmd's own commands print too.
import type { Link } from "@burstline/ethdev";

export const hex = (value: number): string => `0x${(value >>> 0).toString(16)}`;

/** Joins lines, and leaves out those that a condition has made false. */
export const lines = (...all: (string | false | undefined | readonly string[])[]): string =>
  all
    .flat()
    .filter((line) => typeof line === "string")
    .join("\n");

export function speedText({ speed }: Pick<Link, "speed">): string {
  if (speed === 0) return "None";
  return speed < 1000 ? `${speed} Mbps` : `${speed / 1000} Gbps`;
}
