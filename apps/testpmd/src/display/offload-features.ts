// `show port cap`, as DPDK printed it up to 20.11.
import { type Direction, type Port, RxOffload, TxOffload } from "@burstline/ethdev";
import { lines } from "./format.ts";

const FEATURES: Record<Direction, Readonly<Record<string, number>>> = {
  rx: {
    "VLAN stripped": RxOffload.VLAN_STRIP,
    "Double VLANs stripped": RxOffload.QINQ_STRIP,
    "RX IPv4 checksum": RxOffload.IPV4_CKSUM,
    "RX UDP checksum": RxOffload.UDP_CKSUM,
    "RX TCP checksum": RxOffload.TCP_CKSUM,
    "RX SCTP checksum": RxOffload.SCTP_CKSUM,
    "RX Outer IPv4 checksum": RxOffload.OUTER_IPV4_CKSUM,
    "RX Outer UDP checksum": RxOffload.OUTER_UDP_CKSUM,
    "Large receive offload": RxOffload.TCP_LRO,
    "HW timestamp": RxOffload.TIMESTAMP,
    "Rx Keep CRC": RxOffload.KEEP_CRC,
    "RX offload buffer split": RxOffload.BUFFER_SPLIT,
  },
  tx: {
    "VLAN insert": TxOffload.VLAN_INSERT,
    "Double VLANs insert": TxOffload.QINQ_INSERT,
    "TX IPv4 checksum": TxOffload.IPV4_CKSUM,
    "TX UDP checksum": TxOffload.UDP_CKSUM,
    "TX TCP checksum": TxOffload.TCP_CKSUM,
    "TX SCTP checksum": TxOffload.SCTP_CKSUM,
    "TX Outer IPv4 checksum": TxOffload.OUTER_IPV4_CKSUM,
    "TX TCP segmentation": TxOffload.TCP_TSO,
    "TX UDP segmentation": TxOffload.UDP_TSO,
    "TSO for VXLAN tunnel packet": TxOffload.VXLAN_TNL_TSO,
    "TSO for GRE tunnel packet": TxOffload.GRE_TNL_TSO,
    "TSO for IPIP tunnel packet": TxOffload.IPIP_TNL_TSO,
    "TSO for GENEVE tunnel packet": TxOffload.GENEVE_TNL_TSO,
    "IP tunnel TSO": TxOffload.IP_TNL_TSO,
    "UDP tunnel TSO": TxOffload.UDP_TNL_TSO,
    "TX Outer UDP checksum": TxOffload.OUTER_UDP_CKSUM,
    "Tx scheduling on timestamp": TxOffload.SEND_ON_TIMESTAMP,
  },
};

interface OffloadFeatures {
  readonly port: number;
  /** Those that it has, and whether each is on. */
  readonly features: Readonly<Record<string, boolean>>;
}

export function offloadFeatures({ id, capabilities, nextConfig }: Port): OffloadFeatures {
  const features = (["rx", "tx"] as const).flatMap((direction) =>
    Object.entries(FEATURES[direction])
      .filter(([, bit]) => capabilities[`${direction}Offloads`] & bit)
      .map(([name, bit]) => [name, (nextConfig[direction].offloads & bit) !== 0]),
  );
  return { port: id, features: Object.fromEntries(features) };
}

export const showOffloadFeatures = ({ port, features }: OffloadFeatures): string =>
  lines(
    `\n************ Port ${port} supported offload features: ************`,
    Object.entries(features).map(([name, on]) => `${`${name}:`.padEnd(31)}${on ? "on" : "off"}`),
  );
