// Which files the process's pcap ports use. They are known by device and inode, so no other name for one slips by.
import type { BigIntStats } from "node:fs";
import { BurstlineError } from "@burstline/config";

interface Claim {
  readonly identity: string;
  readonly use: "read" | "write";
  readonly holder: string;
}

const claims = new Set<Claim>();

const identityOf = ({ dev, ino }: BigIntStats): string => `${dev}:${ino}`;

/** Whether a pipe leads from one of the process's ports to another, so that nobody outside is at its far end. */
export function isWire(stats: BigIntStats): boolean {
  return [...claims].filter(({ identity }) => identity === identityOf(stats)).length > 1;
}

function conflictOf(stats: BigIntStats, use: Claim["use"], other: Claim["use"]): string | undefined {
  // A pipe from one port to another is a wire, and a device such as /dev/null takes any number of writers.
  if (stats.isCharacterDevice()) return undefined;
  if (use !== other) return stats.isFile() ? "an input is never overwritten" : undefined;
  if (use === "write") return "each queue needs an output of its own";
  return stats.isFile() ? undefined : "a pipe can feed only one queue";
}

/** Refuses a use that would spoil another. Returns the function that ends the claim. */
export function claimFile(stats: BigIntStats, use: Claim["use"], holder: string): () => void {
  const claim = { identity: identityOf(stats), use, holder };
  for (const other of claims) {
    const reason = other.identity === claim.identity && conflictOf(stats, use, other.use);
    if (reason) throw new BurstlineError("EBUSY", `it is the same file as ${other.holder}, and ${reason}`);
  }
  claims.add(claim);
  return () => claims.delete(claim);
}
