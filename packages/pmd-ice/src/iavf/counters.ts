import type { DeviceTotals } from "@burstline/ethdev";
import { packFields } from "@burstline/pci/kit";
import { halfAt } from "../card/fields.ts";
import type { Vf } from "./init.ts";

/** The 64-bit members of virtchnl_eth_stats, by DPDK's names. */
const NAMES = [
  "rx_bytes",
  "rx_unicast_packets",
  "rx_multicast_packets",
  "rx_broadcast_packets",
  "rx_dropped_packets",
  "rx_unknown_protocol_packets",
  "tx_bytes",
  "tx_unicast_packets",
  "tx_multicast_packets",
  "tx_broadcast_packets",
  "tx_dropped_packets",
  "tx_error_packets",
] as const;

async function read({ mailbox, vsi }: Vf): Promise<bigint[]> {
  const answer = await mailbox.send("GET_STATS", packFields(12, halfAt(0, vsi)), { answerSize: 8 * NAMES.length });
  return NAMES.map((_, index) => answer.readBigUInt64LE(8 * index));
}

/** Running totals of what the card counts for the VF. Only the PF can read that, so they are as old as `update`. */
export class Counters {
  private readonly sums = Object.fromEntries(NAMES.map((name) => [name, 0]));
  private last: bigint[] = [];

  /** Counts on from what the PF has now, which a reset may or may not have cleared. */
  async follow(vf: Vf): Promise<void> {
    this.last = await read(vf);
  }

  /** The card counts bytes in 40 bits, and some other things in 32. */
  async update(vf: Vf): Promise<void> {
    const now = await read(vf);
    for (const [index, name] of NAMES.entries())
      this.sums[name] += Number(BigInt.asUintN(name.endsWith("bytes") ? 40 : 32, now[index] - this.last[index]));
    this.last = now;
  }

  get totals(): DeviceTotals {
    const { sums } = this;
    const txErrors = sums.tx_dropped_packets + sums.tx_error_packets;
    return { stats: { rxMissed: sums.rx_dropped_packets, txErrors }, xstats: { ...sums } };
  }
}
