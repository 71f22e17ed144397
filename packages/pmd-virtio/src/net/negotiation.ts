// Which features to accept, and what follows from them: VIRTIO 1.2, 5.1.3.
import { type Device, TxOffload } from "@burstline/ethdev";
import { virtioNetHeader } from "@burstline/ethdev/kit";
import { RingBuffer } from "../ring/driver/state.ts";
import { type Feature, featureMask, hasFeature } from "../ring/features.ts";
import { NetHeader } from "../ring/layout.ts";
import { MAX_FRAME } from "./queue.ts";

const LONG_FRAMES_IN = featureMask("GUEST_TSO4", "GUEST_TSO6", "GUEST_ECN");
const LONG_FRAMES_OUT = featureMask("HOST_TSO4", "HOST_TSO6", "HOST_ECN");
const DATA_PATH =
  featureMask("VERSION_1", "ANY_LAYOUT", "RING_PACKED", "IN_ORDER", "MRG_RXBUF", "CSUM", "GUEST_CSUM") |
  LONG_FRAMES_IN |
  LONG_FRAMES_OUT;

/** The longest frame that fits one buffer, less an Ethernet header and a tag. */
export const MAX_UNMERGED_MTU: number = RingBuffer.Room - 18;
/** DPDK's. */
export const MAX_MTU = 9698;
/** DPDK counts an Ethernet header, a tag and the virtio header against the longest frame. */
export const FRAME_OVERHEAD = 30;

/** `offered` is without what the user has declined. */
export function chooseFeatures(offered: bigint, own: bigint, smallestRing: number): bigint {
  let features = offered & (DATA_PATH | own);
  const has = (...all: Feature[]): boolean => all.every((feature) => hasFeature(features, feature));
  const holdsLongFrames = smallestRing * RingBuffer.Room >= MAX_FRAME;
  if (!has("VERSION_1")) features &= ~featureMask("RING_PACKED", "IN_ORDER");
  if (!holdsLongFrames || !has("GUEST_CSUM", "MRG_RXBUF", "GUEST_TSO4", "GUEST_TSO6")) features &= ~LONG_FRAMES_IN;
  // Any long frame may have CWR set, which takes ECN.
  if (!holdsLongFrames || !has("CSUM", "HOST_TSO4", "HOST_TSO6", "HOST_ECN")) features &= ~LONG_FRAMES_OUT;
  return features;
}

export function headerSizeOf(features: bigint): number {
  return features & featureMask("VERSION_1", "MRG_RXBUF") ? NetHeader.Size : virtioNetHeader.SIZE;
}

export function pendingSupportOf(features: bigint): NonNullable<Device["pendingOffloads"]> {
  const checksums = hasFeature(features, "CSUM") ? TxOffload.TCP_CKSUM | TxOffload.UDP_CKSUM : 0;
  const offloads = checksums | (hasFeature(features, "HOST_TSO4") ? TxOffload.TCP_TSO : 0);
  const sizes = { maxIpv4Frame: 0xffff, maxIpv6Frame: 0xffff, maxSegments: 64, minSegmentSize: 1 };
  return { receives: hasFeature(features, "GUEST_CSUM"), transmits: { offloads, ...sizes } };
}
