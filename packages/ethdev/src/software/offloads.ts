// Decides when a port with no hardware needs a software stage around its driver's queue.
import { type Recipe, recipesFor } from "@burstline/core";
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
import type { softwareTx } from "./tx.ts";

const ownQueue = recipesFor<{ softwareRx: typeof softwareRx; softwareTx: typeof softwareTx }>(OWN_QUEUES);

const RX_WORK =
  RxOffload.VLAN_STRIP |
  RxOffload.VLAN_FILTER |
  RxOffload.IPV4_CKSUM |
  RxOffload.UDP_CKSUM |
  RxOffload.TCP_CKSUM |
  RxOffload.RSS_HASH;
const TX_WORK =
  TxOffload.VLAN_INSERT |
  TxOffload.IPV4_CKSUM |
  TxOffload.UDP_CKSUM |
  TxOffload.TCP_CKSUM |
  TxOffload.OUTER_IPV4_CKSUM |
  TxOffload.OUTER_UDP_CKSUM;
export const SOFTWARE_TSO = TxOffload.TCP_TSO | TxOffload.UDP_TSO | TUNNEL_TSO_OFFLOADS;

export function withSoftwareOffloads(own: Capabilities): Capabilities {
  return {
    ...own,
    maxMacAddresses: 64,
    // These ports always take and make chains, and fast free is only a promise that the program makes.
    rxOffloads: own.rxOffloads | RX_WORK | RxOffload.SCATTER,
    txOffloads: own.txOffloads | TX_WORK | SOFTWARE_TSO | TxOffload.MULTI_SEGS | TxOffload.MBUF_FAST_FREE,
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
  const offloads = (queue.offloads & ~VLAN_OFFLOADS) | settings.vlanOffloads;
  if (!flows?.active) return addOffloads(inner, queue, offloads, settings);
  // Rules see what the filters let in, with its tags still on.
  const admitted = addOffloads(inner, queue, offloads & ~RxOffload.VLAN_STRIP, settings);
  const steered = flows.wrap(admitted, queue, settings, use);
  return addOffloads(steered, queue, offloads & RxOffload.VLAN_STRIP, { ...settings, promiscuous: true });
}

export function addSoftwareTx(inner: Recipe<TxQueue>, queue: QueueSetup): Recipe<TxQueue> {
  return queue.offloads & (TX_WORK | SOFTWARE_TSO) ? ownQueue("softwareTx", { inner, queue }) : inner;
}
