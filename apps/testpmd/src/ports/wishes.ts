import type { Mempool } from "@burstline/core";
import { type Direction, type PortConfig, type QueueOptions, type RssType, RxOffload } from "@burstline/ethdev";
import { RSS_GROUPS } from "@burstline/ethdev/internal";
import type { AppOptions } from "../setup/app-options.ts";

/** An Ethernet header and a CRC. */
export const FRAME_OVERHEAD = 18;

interface QueueWishes {
  count: number;
  descriptors: number | undefined;
  offloads: number;
  /** By queue, where one differs from the rest. */
  readonly exceptions: Map<number, QueueOptions>;
}

/** How the user wants a port configured at its next start. */
export type Wishes = Record<Direction, QueueWishes>;

const RX_FLAGS = {
  "enable-rx-cksum": RxOffload.IPV4_CKSUM | RxOffload.UDP_CKSUM | RxOffload.TCP_CKSUM,
  "enable-scatter": RxOffload.SCATTER,
  "enable-lro": RxOffload.TCP_LRO,
  "enable-rx-timestamp": RxOffload.TIMESTAMP,
  "disable-crc-strip": RxOffload.KEEP_CRC,
  "enable-hw-vlan": RxOffload.VLAN_FILTER | RxOffload.VLAN_STRIP,
  "enable-hw-vlan-filter": RxOffload.VLAN_FILTER,
  "enable-hw-vlan-strip": RxOffload.VLAN_STRIP,
  "enable-hw-vlan-extend": RxOffload.VLAN_EXTEND,
  "enable-hw-qinq-strip": RxOffload.QINQ_STRIP,
} satisfies Partial<Record<keyof AppOptions, number>>;

export function rssTypesFrom(options: AppOptions): RssType[] {
  return RSS_GROUPS[options["disable-rss"] ? "none" : options["rss-udp"] && !options["rss-ip"] ? "udp" : "ip"];
}

export function wishesFrom(options: AppOptions): Wishes {
  const flags = Object.entries(RX_FLAGS).filter(([name]) => options[name as keyof typeof RX_FLAGS]);
  const rxOffloads = flags.reduce((mask, [, bits]) => mask | bits, options["rx-offloads"]);
  return {
    rx: { count: options.rxq, descriptors: options.rxd, offloads: rxOffloads, exceptions: new Map() },
    tx: { count: options.txq, descriptors: options.txd, offloads: options["tx-offloads"], exceptions: new Map() },
  };
}

export function configFrom({ rx, tx }: Wishes, pool: Mempool): PortConfig {
  const queues = ({ count, descriptors, exceptions }: QueueWishes): QueueOptions[] =>
    Array.from({ length: count }, (_, id) => ({ descriptors, ...exceptions.get(id) }));
  return { pool, rxQueues: queues(rx), txQueues: queues(tx), rxOffloads: rx.offloads, txOffloads: tx.offloads };
}
