// Decides when a port with no hardware needs a software stage around its driver's queue.
import { type Recipe, recipesFor } from "@burstline/core";
import { MAX_RX_SEGMENTS } from "../config/buffers.ts";
import type { Capabilities } from "../config/capabilities.ts";
import type { QueueSetup } from "../config/configuration.ts";
import { RSS_TYPES, RxOffload, TUNNEL_TSO_OFFLOADS, TxOffload, VLAN_OFFLOADS } from "../config/offloads.ts";
import type { PortSettings } from "../config/settings.ts";
import type { QueueUse } from "../pending/limits.ts";
import type { RxQueue, TxQueue } from "../queues/queue.ts";
import { OWN_QUEUES } from "../queues/recipes.ts";
import type { SoftwareFlows } from "./flow/engine.ts";
import { RSS_KEY_SIZE } from "./rss.ts";
import type { softwareRx } from "./rx.ts";
import type { timedTx } from "./timed-tx.ts";
import type { softwareTx } from "./tx.ts";

const ownQueue = recipesFor<{ softwareRx: typeof softwareRx; softwareTx: typeof softwareTx; timedTx: typeof timedTx }>(
  OWN_QUEUES,
);

/** What is done to a packet once its queue is known. */
const RX_QUEUE_WORK = RxOffload.VLAN_STRIP | RxOffload.IPV4_CKSUM | RxOffload.UDP_CKSUM | RxOffload.TCP_CKSUM;
const RX_WORK = RX_QUEUE_WORK | RxOffload.VLAN_FILTER | RxOffload.RSS_HASH;
const TX_WORK =
  TxOffload.VLAN_INSERT |
  TxOffload.IPV4_CKSUM |
  TxOffload.UDP_CKSUM |
  TxOffload.TCP_CKSUM |
  TxOffload.OUTER_IPV4_CKSUM |
  TxOffload.OUTER_UDP_CKSUM;
export const SOFTWARE_TSO = TxOffload.TCP_TSO | TxOffload.UDP_TSO | TUNNEL_TSO_OFFLOADS;

// These ports always take and make chains, and fast free is only a promise that the program makes.
const RX_BY_QUEUE = RX_QUEUE_WORK | RxOffload.SCATTER | RxOffload.BUFFER_SPLIT;
const TX_BY_QUEUE =
  TX_WORK | SOFTWARE_TSO | TxOffload.MULTI_SEGS | TxOffload.MBUF_FAST_FREE | TxOffload.SEND_ON_TIMESTAMP;

export function withSoftwareOffloads(own: Capabilities): Capabilities {
  return {
    ...own,
    maxMacAddresses: 64,
    rxOffloads: own.rxOffloads | RX_WORK | RX_BY_QUEUE,
    txOffloads: own.txOffloads | TX_BY_QUEUE,
    rxQueueOffloads: (own.rxQueueOffloads ?? 0) | RX_BY_QUEUE,
    txQueueOffloads: (own.txQueueOffloads ?? 0) | TX_BY_QUEUE,
    maxRxPools: MAX_RX_SEGMENTS,
    rssTypes: RSS_TYPES,
    rssKeySize: RSS_KEY_SIZE,
  };
}

/**
 * Not the others: software moves a packet to another queue only for a flow rule, cannot pause its sender, has no PHY and no
 * VFs, and knows tunnels and tags by their usual numbers.
 */
const SOFTWARE_SETTINGS: readonly (keyof PortSettings)[] = [
  "mtu",
  "macAddress",
  "extraMacAddresses",
  "multicastAddresses",
  "promiscuous",
  "allMulticast",
  "vlanOffloads",
  "vlanStripByQueue",
  "vlanIds",
  "rssTypes",
  "rssKey",
  "linkEnabled",
];

export const isSoftwareSetting = (name: keyof PortSettings): boolean => SOFTWARE_SETTINGS.includes(name);

function addOffloads(
  inner: Recipe<RxQueue>,
  queue: QueueSetup,
  offloads: number,
  settings: PortSettings,
): Recipe<RxQueue> {
  const needed = !settings.promiscuous || (offloads & RX_WORK) !== 0;
  return needed ? ownQueue("softwareRx", { inner, queue: { ...queue, offloads }, settings }) : inner;
}

export function addSoftwareRx(
  inner: Recipe<RxQueue>,
  queue: QueueSetup,
  settings: PortSettings,
  flows: SoftwareFlows | undefined,
  use: QueueUse,
): Recipe<RxQueue> {
  const ofPort = (queue.offloads & ~VLAN_OFFLOADS) | settings.vlanOffloads;
  const strips = settings.vlanStripByQueue?.[queue.id] ?? ofPort & RxOffload.VLAN_STRIP;
  const offloads = strips ? ofPort | RxOffload.VLAN_STRIP : ofPort & ~RxOffload.VLAN_STRIP;
  if (!flows?.active) return addOffloads(inner, queue, offloads, settings);
  // Rules see what the filters let in, with its tags still on, and may give it to another queue.
  const admitted = addOffloads(inner, queue, offloads & ~RX_QUEUE_WORK, settings);
  const steered = flows.wrap(admitted, queue, settings, use);
  return addOffloads(steered, queue, offloads & RX_QUEUE_WORK, { ...settings, promiscuous: true });
}

export function addSoftwareTx(inner: Recipe<TxQueue>, queue: QueueSetup): Recipe<TxQueue> {
  const working = queue.offloads & (TX_WORK | SOFTWARE_TSO) ? ownQueue("softwareTx", { inner, queue }) : inner;
  return queue.offloads & TxOffload.SEND_ON_TIMESTAMP ? ownQueue("timedTx", working) : working;
}
