// Feature bits: VIRTIO 1.2, 5.1.3 and 6, without the prefixes VIRTIO_NET_F_ and VIRTIO_F_.

const BITS = {
  CSUM: 0,
  GUEST_CSUM: 1,
  CTRL_GUEST_OFFLOADS: 2,
  MTU: 3,
  MAC: 5,
  GUEST_TSO4: 7,
  GUEST_TSO6: 8,
  GUEST_ECN: 9,
  HOST_TSO4: 11,
  HOST_TSO6: 12,
  HOST_ECN: 13,
  MRG_RXBUF: 15,
  STATUS: 16,
  CTRL_VQ: 17,
  CTRL_RX: 18,
  CTRL_VLAN: 19,
  GUEST_ANNOUNCE: 21,
  MQ: 22,
  CTRL_MAC_ADDR: 23,
  ANY_LAYOUT: 27,
  INDIRECT_DESC: 28,
  EVENT_IDX: 29,
  /** vhost-user's own, which no driver sees. */
  PROTOCOL_FEATURES: 30,
  VERSION_1: 32,
  ACCESS_PLATFORM: 33,
  RING_PACKED: 34,
  IN_ORDER: 35,
  ORDER_PLATFORM: 36,
  NOTIFICATION_DATA: 38,
  RSS: 60,
  SPEED_DUPLEX: 63,
} as const;

export type Feature = keyof typeof BITS;

export function featureMask(...features: readonly Feature[]): bigint {
  return features.reduce((mask, feature) => mask | (1n << BigInt(BITS[feature])), 0n);
}

export function hasFeature(mask: bigint, feature: Feature): boolean {
  return (mask & featureMask(feature)) !== 0n;
}
