import { MAX_RX_SEGMENTS } from "../config/buffers.ts";
import type { Capabilities } from "../config/capabilities.ts";
import { FRAME_OVERHEAD } from "../config/frame-length.ts";
import { RSS_TYPES, RxOffload, TxOffload } from "../config/offloads.ts";

const allOf = (bits: Readonly<Record<string, number>>): number => Object.values(bits).reduce((all, bit) => all | bit);

/** With no member there is nothing to go by. One that comes later and cannot do what was asked is not used. */
const UNKNOWN: Capabilities = {
  maxRxQueues: 1024,
  maxTxQueues: 1024,
  minMtu: 68,
  maxMtu: 65535,
  maxMacAddresses: 128,
  rxOffloads: allOf(RxOffload),
  txOffloads: allOf(TxOffload),
  rxQueueOffloads: allOf(RxOffload),
  txQueueOffloads: allOf(TxOffload),
  maxRxPools: MAX_RX_SEGMENTS,
  rssTypes: RSS_TYPES,
  rssKeySize: 40,
  rssTableSize: 0,
  descriptors: undefined,
  lossless: false,
  opaque: false,
};

const ifEqual = (a: number, b: number): number => (a === b ? a : 0);

/** It has a rule for every capability, so one that is added cannot be left out. */
const SHARED: {
  readonly [Name in keyof Required<Capabilities>]: (a: Capabilities[Name], b: Capabilities[Name]) => Capabilities[Name];
} = {
  maxRxQueues: Math.min,
  maxTxQueues: Math.min,
  minMtu: Math.max,
  maxMtu: Math.min,
  // Members share one MTU, and each must take the frames that are asked for.
  frameOverhead: (a = FRAME_OVERHEAD, b = FRAME_OVERHEAD) => Math.min(a, b),
  maxRxFrame: (a, b) => (a && b ? Math.min(a, b) : (a ?? b)),
  maxMacAddresses: Math.min,
  rxOffloads: (a, b) => a & b,
  txOffloads: (a, b) => a & b,
  rxQueueOffloads: (a = 0, b = 0) => a & b,
  txQueueOffloads: (a = 0, b = 0) => a & b,
  maxRxPools: (a = 0, b = 0) => Math.min(a, b),
  rssTypes: (a, b) => a.filter((type) => b.includes(type)),
  rssKeySize: ifEqual,
  rssTableSize: ifEqual,
  descriptors(a, b) {
    if (!a || !b) return a ?? b;
    const [min, max, align] = [Math.max(a.min, b.min), Math.min(a.max, b.max), Math.max(a.align, b.align)];
    return { min, max, align, default: Math.min(max, Math.max(min, a.default, b.default)) };
  },
  lossless: (a, b) => a || b,
  opaque: (a, b) => a || b,
};

export function sharedCapabilities(all: readonly Capabilities[]): Capabilities {
  const share = <Name extends keyof Capabilities>(name: Name): Capabilities[Name] =>
    all.map((each) => each[name]).reduce((a, b) => SHARED[name](a, b));
  if (all.length === 0) return UNKNOWN;
  return Object.fromEntries(
    Object.keys(SHARED).map((name) => [name, share(name as keyof Capabilities)]),
  ) as unknown as Capabilities;
}
