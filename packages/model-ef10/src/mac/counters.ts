// Lengths come without the CRC, and the counters add it.
import { MAC_STATS } from "@burstline/ef10-registers";
import { CRC_LENGTH, sizeClassOf } from "@burstline/model-kit";

export const Counter = MAC_STATS.values;

const SIZES = [64, 127, 255, 511, 1023, 1518, Number.MAX_SAFE_INTEGER];

// Each run of counters is in the order of `Cast`, or of the sizes.
export function countReceived(counters: Float64Array, cast: number, length: number): void {
  counters[Counter.MAC_RX_PKTS]++;
  counters[Counter.MAC_RX_GOOD_PKTS]++;
  counters[Counter.MAC_RX_BYTES] += length + CRC_LENGTH;
  counters[Counter.MAC_RX_UNICAST_PKTS + cast]++;
  counters[Counter.MAC_RX_64_PKTS + sizeClassOf(length, SIZES)]++;
}

/** `reason` is the counter for what is wrong with it. */
export function countBadFrame(counters: Float64Array, reason: number, length: number): void {
  counters[reason]++;
  counters[Counter.MAC_RX_PKTS]++;
  counters[Counter.MAC_RX_BYTES] += length + CRC_LENGTH;
  counters[Counter.MAC_RX_BAD_BYTES] += length + CRC_LENGTH;
}

export function countSent(counters: Float64Array, cast: number, length: number): void {
  counters[Counter.MAC_TX_PKTS]++;
  counters[Counter.MAC_TX_BYTES] += length + CRC_LENGTH;
  counters[Counter.MAC_TX_UNICAST_PKTS + cast]++;
  counters[Counter.MAC_TX_64_PKTS + sizeClassOf(length, SIZES)]++;
}

/** The v-adaptor's counters come in pairs, of packets and bytes. `first` is that of a direction's unicast packets. */
export function countAtVadaptor(counters: Float64Array, first: number, cast: number, length: number): void {
  counters[first + 2 * cast]++;
  counters[first + 2 * cast + 1] += length + CRC_LENGTH;
}

/** DPDK takes its `imissed` from the v-adaptor's bad packets, where the firmware has v-adaptor statistics. */
export function countMissed(counters: Float64Array, reason: number, length: number): void {
  counters[reason]++;
  counters[Counter.MAC_VADAPTER_RX_BAD_PACKETS]++;
  counters[Counter.MAC_VADAPTER_RX_BAD_BYTES] += length + CRC_LENGTH;
}
