// The card's own counters.
import type { DeviceTotals } from "@burstline/ethdev";
import type { Card } from "./card.ts";

/** The registers, by the names that DPDK's net_e1000_igb gives them. Its net_e1000_em shows none. */
const COUNTERS = {
  rx_crc_errors: 0x4000,
  rx_align_errors: 0x4004,
  rx_symbol_errors: 0x4008,
  rx_missed_packets: 0x4010,
  tx_single_collision_packets: 0x4014,
  tx_excessive_collision_packets: 0x4018,
  tx_multiple_collision_packets: 0x401c,
  tx_late_collisions: 0x4020,
  tx_total_collisions: 0x4028,
  tx_deferred_packets: 0x4030,
  tx_no_carrier_sense_packets: 0x4034,
  rx_carrier_ext_errors: 0x403c,
  rx_length_errors: 0x4040,
  rx_xon_packets: 0x4048,
  tx_xon_packets: 0x404c,
  rx_xoff_packets: 0x4050,
  tx_xoff_packets: 0x4054,
  rx_flow_control_unsupported_packets: 0x4058,
  rx_size_64_packets: 0x405c,
  rx_size_65_to_127_packets: 0x4060,
  rx_size_128_to_255_packets: 0x4064,
  rx_size_256_to_511_packets: 0x4068,
  rx_size_512_to_1023_packets: 0x406c,
  rx_size_1024_to_max_packets: 0x4070,
  rx_broadcast_packets: 0x4078,
  rx_multicast_packets: 0x407c,
  rx_undersize_errors: 0x40a4,
  rx_fragment_errors: 0x40a8,
  rx_oversize_errors: 0x40ac,
  rx_jabber_errors: 0x40b0,
  rx_management_packets: 0x40b4,
  rx_management_dropped: 0x40b8,
  tx_management_packets: 0x40bc,
  rx_total_bytes: 0x40c0,
  tx_total_bytes: 0x40c8,
  rx_total_packets: 0x40d0,
  tx_total_packets: 0x40d4,
  tx_size_64_packets: 0x40d8,
  tx_size_65_to_127_packets: 0x40dc,
  tx_size_128_to_255_packets: 0x40e0,
  tx_size_256_to_511_packets: 0x40e4,
  tx_size_512_to_1023_packets: 0x40e8,
  tx_size_1023_to_max_packets: 0x40ec,
  tx_multicast_packets: 0x40f0,
  tx_broadcast_packets: 0x40f4,
  tx_tso_packets: 0x40f8,
  tx_tso_errors: 0x40fc,
} as const;

type Name = keyof typeof COUNTERS;

const NAMES = Object.keys(COUNTERS) as Name[];

/** A read clears a counter, and a full one sticks, so the totals are kept here. */
export class Statistics {
  private readonly card: Card;
  private readonly sums = Object.fromEntries(NAMES.map((name) => [name, 0])) as Record<Name, number>;

  constructor(card: Card) {
    this.card = card;
  }

  /** Throws away what the card has counted so far. */
  discard(): void {
    for (const name of NAMES) this.take(name);
  }

  collect(): void {
    const counts = NAMES.map((name) => this.take(name));
    if (this.card.gone) return;
    for (const [index, name] of NAMES.entries()) this.sums[name] += counts[index];
  }

  /** See `eth_em_stats_get`. The queues count the packets and bytes. */
  get totals(): DeviceTotals {
    const { sums } = this;
    const rxErrors = sums.rx_crc_errors + sums.rx_align_errors + sums.rx_length_errors + sums.rx_carrier_ext_errors;
    const txErrors = sums.tx_excessive_collision_packets + sums.tx_late_collisions;
    return { stats: { rxMissed: sums.rx_missed_packets, rxErrors, txErrors }, xstats: { ...sums } };
  }

  /** Bytes are counted in two words, which the read of the second clears. */
  private take(name: Name): number {
    const low = this.card.read(COUNTERS[name]) >>> 0;
    return name.endsWith("_bytes") ? low + 2 ** 32 * (this.card.read(COUNTERS[name] + 4) >>> 0) : low;
  }
}
