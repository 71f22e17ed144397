import type { DeviceTotals } from "@burstline/ethdev";
import { Register } from "@burstline/ice-registers";
import type { Hardware } from "./hardware.ts";

/** By DPDK's names. */
const PORT_COUNTERS = {
  rx_unicast_packets: Register.GLPRT_UPRCL,
  rx_multicast_packets: Register.GLPRT_MPRCL,
  rx_broadcast_packets: Register.GLPRT_BPRCL,
  tx_unicast_packets: Register.GLPRT_UPTCL,
  tx_multicast_packets: Register.GLPRT_MPTCL,
  tx_broadcast_packets: Register.GLPRT_BPTCL,
  tx_link_down_dropped: Register.GLPRT_TDOLD,
  rx_crc_errors: Register.GLPRT_CRCERRS,
  rx_illegal_byte_errors: Register.GLPRT_ILLERRC,
  mac_local_errors: Register.GLPRT_MLFC,
  mac_remote_errors: Register.GLPRT_MRFC,
  rx_len_errors: Register.GLPRT_RLEC,
  tx_xon_packets: Register.GLPRT_LXONTXC,
  rx_xon_packets: Register.GLPRT_LXONRXC,
  tx_xoff_packets: Register.GLPRT_LXOFFTXC,
  rx_xoff_packets: Register.GLPRT_LXOFFRXC,
  rx_size_64_packets: Register.GLPRT_PRC64L,
  rx_size_65_to_127_packets: Register.GLPRT_PRC127L,
  rx_size_128_to_255_packets: Register.GLPRT_PRC255L,
  rx_size_256_to_511_packets: Register.GLPRT_PRC511L,
  rx_size_512_to_1023_packets: Register.GLPRT_PRC1023L,
  rx_size_1024_to_1522_packets: Register.GLPRT_PRC1522L,
  rx_size_1523_to_max_packets: Register.GLPRT_PRC9522L,
  rx_undersized_errors: Register.GLPRT_RUC,
  rx_oversize_errors: Register.GLPRT_ROC,
  rx_fragmented_errors: Register.GLPRT_RFC,
  rx_jabber_errors: Register.GLPRT_RJC,
  tx_size_64_packets: Register.GLPRT_PTC64L,
  tx_size_65_to_127_packets: Register.GLPRT_PTC127L,
  tx_size_128_to_255_packets: Register.GLPRT_PTC255L,
  tx_size_256_to_511_packets: Register.GLPRT_PTC511L,
  tx_size_512_to_1023_packets: Register.GLPRT_PTC1023L,
  tx_size_1024_to_1522_packets: Register.GLPRT_PTC1522L,
  tx_size_1523_to_max_packets: Register.GLPRT_PTC9522L,
};

const PRIORITY_COUNTERS = {
  "rx_priority#_xon_packets": Register.GLPRT_PXONRXC,
  "rx_priority#_xoff_packets": Register.GLPRT_PXOFFRXC,
  "tx_priority#_xon_packets": Register.GLPRT_PXONTXC,
  "tx_priority#_xoff_packets": Register.GLPRT_PXOFFTXC,
  "rx_priority#_xon_to_xoff_packets": Register.GLPRT_RXON2OFFCNT,
};

/** Those that only the sysctl tree shows. */
const MAC_COUNTERS: Record<string, (port: number) => number> = {
  rx_port_discards: () => Register.PRTRPB_RDPC,
  ...Object.fromEntries(
    Object.entries(PRIORITY_COUNTERS).flatMap(([name, at]) =>
      Array.from({ length: 8 }, (_, priority) => [
        name.replace("#", `${priority}`),
        (port: number) => at(port, priority),
      ]),
    ),
  ),
};

/** Their low words wrap too soon, so all 40 bits are read. */
const BYTE_COUNTERS = { rx_port_bytes: Register.GLPRT_GORCL, tx_port_bytes: Register.GLPRT_GOTCL };

const VSI_COUNTERS = { rx_dropped_packets: Register.GLV_RDPC, tx_dropped_packets: Register.GLV_TEPC };

const CRC_LENGTH = 4;

type Name = keyof typeof PORT_COUNTERS | keyof typeof VSI_COUNTERS;

const RX_ERRORS: readonly Name[] = [
  "rx_crc_errors",
  "rx_undersized_errors",
  "rx_oversize_errors",
  "rx_fragmented_errors",
  "rx_jabber_errors",
];

/** Running totals of the card's counters. It reads their low words, which take 14 s to wrap at 200 Gbit/s. */
export class Counters {
  private readonly hardware: Hardware;
  readonly sums = Object.fromEntries(
    Object.keys({ ...VSI_COUNTERS, ...PORT_COUNTERS, ...MAC_COUNTERS, ...BYTE_COUNTERS }).map((name) => [name, 0]),
  );
  private watched: { readonly name: string; readonly register: number; readonly bits: number; last: number }[] = [];

  constructor(hardware: Hardware) {
    this.hardware = hardware;
  }

  /** Counts on from what the registers hold now, which a reset may or may not have cleared. */
  follow(port: number, vsi: number): void {
    const watch = (table: Record<string, (index: number) => number>, index: number, bits = 32) =>
      Object.entries(table).map(([name, at]) => ({
        name,
        register: at(index),
        bits,
        last: this.read(at(index), bits),
      }));
    this.watched = [
      ...watch(VSI_COUNTERS, vsi),
      ...watch({ ...PORT_COUNTERS, ...MAC_COUNTERS }, port),
      ...watch(BYTE_COUNTERS, port, 40),
    ];
  }

  /** Keeps the readings only if `valid` says afterwards that the card was neither reset nor pulled. */
  update(valid: () => boolean): void {
    const readings = this.watched.map(({ register, bits }) => this.read(register, bits));
    if (!valid()) return;
    for (const [index, counter] of this.watched.entries()) {
      this.sums[counter.name] += (readings[index] - counter.last + 2 ** counter.bits) % 2 ** counter.bits;
      counter.last = readings[index];
    }
  }

  get totals(): DeviceTotals {
    const { sums } = this;
    const rxErrors = RX_ERRORS.reduce((total, name) => total + sums[name], 0);
    return {
      stats: { rxMissed: sums.rx_dropped_packets + sums.rx_port_discards, rxErrors, txErrors: sums.tx_dropped_packets },
      xstats: Object.fromEntries(Object.keys({ ...VSI_COUNTERS, ...PORT_COUNTERS }).map((name) => [name, sums[name]])),
    };
  }

  /** By all functions of the port, without CRCs. */
  get sent(): { readonly packets: number; readonly bytes: number } {
    const { sums } = this;
    const packets = sums.tx_unicast_packets + sums.tx_multicast_packets + sums.tx_broadcast_packets;
    return { packets, bytes: sums.tx_port_bytes - CRC_LENGTH * packets };
  }

  private read(register: number, bits: number): number {
    const { hardware } = this;
    if (bits === 32) return hardware.read(register) >>> 0;
    // The low word may wrap between the two reads.
    const [high, low] = [hardware.read(register + 4), hardware.read(register) >>> 0];
    const again = hardware.read(register + 4);
    return (again & 0xff) * 2 ** 32 + (again === high ? low : 0);
  }
}
