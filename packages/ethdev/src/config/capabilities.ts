import type { RssType } from "./offloads.ts";

interface DescriptorLimits {
  readonly min: number;
  readonly max: number;
  readonly align: number;
  readonly default: number;
}

export interface Capabilities {
  readonly maxRxQueues: number;
  readonly maxTxQueues: number;
  readonly minMtu: number;
  readonly maxMtu: number;
  /** How much longer than its MTU the longest frame that it receives is, with the CRC. The default is 18. */
  readonly frameOverhead?: number;
  /** The longest frame that it can receive, with the CRC, where that is less than `maxMtu` and the overhead. */
  readonly maxRxFrame?: number;
  /** The port's own address included. */
  readonly maxMacAddresses: number;
  /** Masks of `RxOffload` and `TxOffload`. */
  readonly rxOffloads: number;
  readonly txOffloads: number;
  /** Those of them that one queue can have without the others. */
  readonly rxQueueOffloads?: number;
  readonly txQueueOffloads?: number;
  /** Among how many pools a receive queue can choose, by each frame's size. */
  readonly maxRxPools?: number;
  readonly rssTypes: readonly RssType[];
  readonly rssKeySize: number;
  readonly rssTableSize: number;
  /** Undefined where the size of a queue cannot be chosen. */
  readonly descriptors: DescriptorLimits | undefined;
  /** Frames wait until they are received, as in a file. Whoever forwards them should wait too, and not drop them. */
  readonly lossless: boolean;
  /** It hands packets on without reading them: it counts no bytes, and they keep the port that they had. */
  readonly opaque: boolean;
}

export const BASIC_CAPABILITIES: Capabilities = {
  maxRxQueues: 1,
  maxTxQueues: 1,
  minMtu: 68,
  maxMtu: 65535,
  maxMacAddresses: 1,
  rxOffloads: 0,
  txOffloads: 0,
  rxQueueOffloads: 0,
  txQueueOffloads: 0,
  maxRxPools: 0,
  rssTypes: [],
  rssKeySize: 0,
  rssTableSize: 0,
  descriptors: undefined,
  lossless: false,
  opaque: false,
};
