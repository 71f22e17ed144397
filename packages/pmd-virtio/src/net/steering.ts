// Which queue a frame arrives on: VIRTIO 1.2, 5.1.6.5.5 to 5.1.6.5.7.
import type { PortSettings, RssType } from "@burstline/ethdev";
import { type Commands, le16, le32 } from "./control-queue.ts";

/** DPDK's, in bytes and in entries. A device that has less is left to steer as it likes. */
export const RSS_KEY_SIZE = 40;
export const RSS_TABLE_SIZE = 128;
export const RSS_SETTINGS = ["rssTypes", "rssKey", "rssTable"] as const;

/** VIRTIO_NET_HASH_TYPE_*, from bit 0. */
const HASH_TYPES: readonly (readonly RssType[])[] = [
  ["ipv4", "ipv4-frag", "ipv4-other"],
  ["ipv4-tcp"],
  ["ipv4-udp"],
  ["ipv6", "ipv6-frag", "ipv6-other"],
  ["ipv6-tcp"],
  ["ipv6-udp"],
];
const UNCLASSIFIED_QUEUE = 0;

export const evenTable = (queues: number): number[] =>
  Array.from({ length: RSS_TABLE_SIZE }, (_, index) => index % Math.max(queues, 1));

/** The device then sends each flow to the queue on which it last saw that flow leave. */
export function steerAutomatically(commands: Commands, pairs: number): Promise<void> {
  return commands.send("MQ_VQ_PAIRS_SET", le16(pairs));
}

/** `supported` is the device's mask of hash types. */
export function steerByHash(
  commands: Commands,
  pairs: number,
  supported: number,
  { rssTypes, rssKey, rssTable }: Pick<PortSettings, (typeof RSS_SETTINGS)[number]>,
): Promise<void> {
  const isWanted = (names: readonly RssType[]): boolean => names.some((name) => rssTypes.includes(name));
  const types = HASH_TYPES.reduce((mask, names, bit) => (isWanted(names) ? mask | (1 << bit) : mask), 0);
  const words = [rssTable.length - 1, UNCLASSIFIED_QUEUE, ...rssTable, pairs].flatMap(le16);
  return commands.send("MQ_RSS_CONFIG", [...le32(types & supported), ...words, rssKey.length, ...rssKey]);
}
