import { type PendingLimits, TxOffload } from "@burstline/ethdev";
import type { LinkState } from "@burstline/linux/kit";
import { activeFeatures } from "../host/ethtool.ts";

/**
 * The kernel finishes any checksum that the interface cannot, but past the queueing discipline it drops a frame that it
 * would have to cut. A packet socket cannot tell it of a tunnel.
 */
export function pendingLimitsOf({ name, gsoMaxSegments, gsoMaxIpv4Size, gsoMaxSize }: LinkState): PendingLimits {
  const features = activeFeatures(name);
  const tcp = features.has("tx-tcp-segmentation") && features.has("tx-tcp6-segmentation") ? TxOffload.TCP_TSO : 0;
  const udp = features.has("tx-udp-segmentation") ? TxOffload.UDP_TSO : 0;
  return {
    offloads: TxOffload.TCP_CKSUM | TxOffload.UDP_CKSUM | tcp | udp,
    maxIpv4Frame: gsoMaxIpv4Size - 1,
    maxIpv6Frame: gsoMaxSize - 1,
    maxSegments: gsoMaxSegments,
    minSegmentSize: 1,
  };
}
