import { type ArgsOf, bool, defineArgs, mac, text, uint, within } from "@burstline/config";
import { recipesFor } from "@burstline/core";
import { type Device, defineDriver, type Ports, TxOffload } from "@burstline/ethdev";
import { unixSocket } from "@burstline/linux/kit";
import { featureMask, hasFeature } from "../ring/features.ts";
import { Endpoint, log } from "./endpoint.ts";
import { MAX_QUEUE_PAIRS } from "./requests.ts";
import type * as queues from "./vhost-queues.ts";

const LINK_SPEED = 10_000;
const LONGEST_TO_CUT = 0xffff;

/** The front end itself sees to those of the control queue, the MTU and announcements. */
const FEATURES = featureMask(
  ...(["CSUM", "GUEST_CSUM", "GUEST_TSO4", "GUEST_TSO6", "GUEST_ECN", "MRG_RXBUF", "MQ"] as const),
  ...(["CTRL_VQ", "CTRL_RX", "MTU", "GUEST_ANNOUNCE", "PROTOCOL_FEATURES"] as const),
  ...(["ANY_LAYOUT", "INDIRECT_DESC", "EVENT_IDX", "VERSION_1", "RING_PACKED", "IN_ORDER"] as const),
);

const NO_EFFECT = {
  "postcopy-support": "a guest on this port cannot migrate",
  "linear-buffer": "a frame that is longer than an mbuf comes as a chain",
  "ext-buffer": "a frame that is longer than an mbuf comes as a chain",
  "legacy-ol-flags": "offloads stay pending until a port has to finish them",
} as const;

const queueRecipe = recipesFor<typeof queues>(new URL("./vhost-queues.js", import.meta.url));

const noEffect = (key: keyof typeof NO_EFFECT) => bool({ default: false, help: `Has no effect: ${NO_EFFECT[key]}` });

const args = defineArgs({
  iface: text({ required: true, help: "The path of the vhost-user socket" }),
  queues: uint({ min: 1, max: MAX_QUEUE_PAIRS, default: 1, help: "The most queues each way" }),
  client: bool({ default: false, help: "Connect to the front end's socket, and again whenever it has gone" }),
  "iommu-support": bool({ default: false, help: "Serve a guest whose device is behind a virtual IOMMU" }),
  tso: bool({ default: false, help: "Let the guest send long TCP frames" }),
  "postcopy-support": noEffect("postcopy-support"),
  "linear-buffer": noEffect("linear-buffer"),
  "ext-buffer": noEffect("ext-buffer"),
  "legacy-ol-flags": noEffect("legacy-ol-flags"),
});

function offeredFor(values: ArgsOf<typeof args>): bigint {
  const tso = values.tso ? featureMask("HOST_TSO4", "HOST_TSO6", "HOST_ECN") : 0n;
  return FEATURES | tso | (values["iommu-support"] ? featureMask("ACCESS_PLATFORM") : 0n);
}

/** DPDK's: "VHOST", and the number that the port is about to get. */
function addressAmong(ports: Ports): Device["settings"]["macAddress"] {
  const taken = new Set([...ports].map(({ id }) => id));
  let id = 0;
  while (taken.has(id)) id++;
  return mac().parse(`56:48:4f:53:54:${(id & 0xff).toString(16).padStart(2, "0")}`);
}

function guestTakes(features: bigint): NonNullable<NonNullable<Device["pendingOffloads"]>["transmits"]> {
  const all = TxOffload.TCP_CKSUM | TxOffload.UDP_CKSUM | TxOffload.TCP_TSO;
  return {
    offloads: hasFeature(features, "GUEST_CSUM") ? all : 0,
    maxIpv4Frame: hasFeature(features, "GUEST_TSO4") ? LONGEST_TO_CUT : 0,
    maxIpv6Frame: hasFeature(features, "GUEST_TSO6") ? LONGEST_TO_CUT : 0,
    maxSegments: LONGEST_TO_CUT,
    minSegmentSize: 1,
  };
}

/** The device behind a virtual machine's virtio-net card, or behind another program's virtio-user port. */
export const vhostDriver = defineDriver({
  name: "net_vhost",
  aliases: ["eth_vhost"],
  args,
  probe({ name, events, ports, args: values }) {
    const address = { name: values.iface, abstract: false, stream: true };
    within("iface", () => unixSocket.checkAddress(address));
    for (const [key, why] of Object.entries(NO_EFFECT))
      if (values[key as keyof typeof NO_EFFECT]) log.notice(`${name}: ${key} has no effect here: ${why}`);
    const { queues, client: isClient } = values;
    const endpoint = new Endpoint({ name, address, isClient, queues, offered: offeredFor(values) }, events);
    // Once true it stays so, since the port may still hold such frames when the next guest comes.
    let receives = false;

    return {
      capabilities: { maxRxQueues: queues, maxTxQueues: queues, maxMtu: LONGEST_TO_CUT },
      settings: { macAddress: addressAmong(ports) },
      softwareOffloads: true,
      get pendingOffloads() {
        const features = endpoint.session?.features ?? 0n;
        receives ||= hasFeature(features, "CSUM");
        return { receives, transmits: guestTakes(features) };
      },
      link: () => ({
        up: endpoint.session?.linkUp ?? false,
        speed: LINK_SPEED,
        fullDuplex: true,
        autonegotiated: false,
      }),
      totals: () => ({ xstats: endpoint.xstats }),
      stop: () => endpoint.discardBacklogs(),
      close: () => endpoint.close(),
      rxQueue: (queue) => queueRecipe("vhostRx", { queue, ring: endpoint.session?.liveRing(2 * queue.id + 1) }),
      txQueue: (queue) => queueRecipe("vhostTx", { queue, ring: endpoint.session?.liveRing(2 * queue.id) }),
    };
  },
});
