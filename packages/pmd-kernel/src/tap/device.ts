import type { MacAddress } from "@burstline/config";
import { arena, ordering, PacketType, type Recipe, recipesFor } from "@burstline/core";
import {
  type Device,
  type DeviceEvents,
  type DeviceTotals,
  type Direction,
  type Link,
  type PendingSupport,
  type PortSetup,
  type QueueSetup,
  RxOffload,
  type RxQueue,
  TxOffload,
  type TxQueue,
} from "@burstline/ethdev";
import type { LinkSettings } from "@burstline/linux/kit";
import { HostInterface, requireEthernet } from "../host/host-interface.ts";
import { longFramePool } from "../host/long-frames.ts";
import { RECEIVE_MODES, type ReceiveMode } from "../host/receive-modes.ts";
import { Channels } from "./channels.ts";
import { MAX_FRAME } from "./layout.ts";
import { NamespaceTracker } from "./namespace-tracker.ts";
import { reclaimTap } from "./redirection.ts";
import { Remote, warnOnFailure } from "./remote.ts";
import type * as queues from "./tap-queues.ts";
import { type Mode, TunDescriptors } from "./tun-descriptors.ts";
import { TapWarmUpQueues } from "./warm-up.ts";

/** The least that any kernel allows for UDP. TCP may have more, but hardly ever does. */
const MAX_SEGMENTS = 64;

const queueRecipe = recipesFor<typeof queues>(new URL("./tap-queues.js", import.meta.url));

export interface TapOptions {
  readonly mode: Mode;
  readonly name: string;
  readonly mac?: MacAddress;
  readonly persist: boolean;
  readonly remote?: string;
  /** Undefined means where the kernel allows it. */
  readonly ioUring: boolean | undefined;
}

/** A TAP or TUN interface as a port: what the kernel sends on it is received, and the other way round. */
/** `classify` always tells options from none, knows no ICMP, and opens the tunnels that have no UDP port. */
const CLASSIFIED_TYPES = Object.entries(PacketType)
  .filter(([name]) => /(ETHER|VLAN|QINQ|IPV.|_EXT|TCP|UDP|SCTP|_FRAG|_IP|GRE)$/.test(name))
  .map(([, type]) => type);

export class TapDevice implements Device {
  readonly softwareOffloads: boolean;
  readonly inspection: Device["inspection"] = { packetTypes: () => (this.softwareOffloads ? CLASSIFIED_TYPES : []) };
  private readonly descriptors: TunDescriptors;
  private readonly tracker: NamespaceTracker;
  private readonly host: HostInterface;
  private readonly remote: Remote | undefined;
  private readonly channels: Channels;
  private readonly warmUp: TapWarmUpQueues;
  private readonly blocked: number;
  /** The interface goes with the port. */
  private readonly temporary: boolean;
  /** What `close` has to do, last first. */
  private readonly cleanUps: (() => void)[] = [];
  private started = false;
  /** What to add to the kernel's count of drops. */
  private missed: number;

  constructor({ mode, name, mac, persist, remote, ioUring }: TapOptions, events: DeviceEvents) {
    if (remote !== undefined) requireEthernet(remote);
    this.softwareOffloads = mode === "tap";
    try {
      this.blocked = arena.allocate(4, { purpose: "a tap port" });
      this.cleanUps.push(() => arena.free(this.blocked));
      this.descriptors = new TunDescriptors(name, mode, persist);
      this.cleanUps.push(() => this.descriptors.close());
      this.tracker = new NamespaceTracker(this.descriptors, () => this.host.refresh());
      this.cleanUps.push(() => this.tracker.close());
      this.host = this.follow(events);
      this.cleanUps.push(() => this.host.close());
      this.temporary = this.descriptors.created && !persist;
      this.channels = new Channels(this.descriptors.framing, ioUring);
      this.warmUp = new TapWarmUpQueues(this.descriptors.framing, ioUring);
      this.missed = -this.tracker.drops();
      if (!this.descriptors.created) warnOnFailure(() => reclaimTap(this.host.state));
      if (mac !== undefined) this.host.change({ mac });
      // The port has the interface's own address, to which the kernel sends nothing. A filter would pass little.
      if (remote === undefined) this.host.setMode("promiscuous", true);
      else this.remote = new Remote(remote, this.host, events, () => warnOnFailure(() => this.connectRemote()));
      this.cleanUps.push(() => this.remote?.close());
      // The port starts in the modes of its tap, whatever the remote was found in.
      for (const mode of RECEIVE_MODES) this.remote?.host.setMode(mode, this.settings?.[mode] ?? false);
      if (persist) this.descriptors.persist();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  get capabilities(): Device["capabilities"] {
    const limits = this.hosts.map((host) => host.capabilities);
    return {
      minMtu: Math.max(...limits.flatMap(({ minMtu }) => minMtu ?? [])),
      maxMtu: Math.min(...limits.flatMap(({ maxMtu }) => maxMtu ?? [])),
      maxRxQueues: this.descriptors.queueCount,
      maxTxQueues: this.descriptors.queueCount,
      rxOffloads: RxOffload.SCATTER,
      txOffloads: TxOffload.MULTI_SEGS,
    };
  }

  get pendingOffloads(): PendingSupport {
    const { offloads } = this.descriptors;
    const sizes = { maxIpv4Frame: MAX_FRAME, maxIpv6Frame: MAX_FRAME, maxSegments: MAX_SEGMENTS, minSegmentSize: 1 };
    return { receives: offloads !== 0, transmits: { offloads, ...sizes } };
  }

  get settings(): Device["settings"] {
    return this.host.settings;
  }

  get apply(): Device["apply"] {
    const address = { macAddress: (mac: MacAddress) => this.change({ mac }) };
    return {
      mtu: (mtu) => this.change({ mtu }),
      promiscuous: (on) => this.setMode("promiscuous", on),
      allMulticast: (on) => this.setMode("allMulticast", on),
      linkEnabled: (up) => {
        // As in DPDK, a remote comes up with the port, and does not go down with it.
        if (up) this.remote?.host.bringUp();
        return this.host.apply.linkEnabled?.(up);
      },
      ...(this.descriptors.framing.ethernet && address),
    };
  }

  link(): Link {
    const link = this.host.link();
    return { ...link, up: link.up && (this.remote?.carries ?? true) };
  }

  start({ rx, tx }: PortSetup): void {
    try {
      for (const { id } of rx) this.channels.open("rx", this.descriptors.all[id]);
      for (const { id } of tx) this.channels.open("tx", this.descriptors.all[id]);
      this.warmUp.open(rx.length, tx.length);
      this.descriptors.setReceiving(rx.length);
      for (const host of this.hosts) host.bringUp();
      this.started = true;
      this.connectRemote();
    } catch (error) {
      this.stop();
      throw error;
    }
  }

  stop(): void {
    this.started = false;
    this.connectRemote();
    this.missed += this.channels.close();
    this.warmUp.close();
    // As in DPDK, an interface that persists stays up.
    if (this.temporary && this.tracker.find() && this.tracker.reachable) {
      warnOnFailure(() => this.host.change({ up: false }));
    }
  }

  close(): void {
    for (const cleanUp of this.cleanUps.splice(0).reverse()) cleanUp();
  }

  rxQueue(queue: QueueSetup): Recipe<RxQueue> {
    return queueRecipe("tapRx", { queue, channel: this.channels.rx[queue.id], longFrames: this.longFrames });
  }

  txQueue(queue: QueueSetup): Recipe<TxQueue> {
    const { blocked, host } = this;
    return queueRecipe("tapTx", { queue, channel: this.channels.tx[queue.id], mtu: host.state.mtu, blocked });
  }

  /** @internal */
  get warmUpQueues(): Device["warmUpQueues"] {
    const { blocked, host, warmUp } = this;
    const { rx, tx } = warmUp.channels;
    return {
      rxQueue: (queue) =>
        queueRecipe("tapRxWarmUp", { queue, channel: rx[queue.id], longFrames: this.longFrames, ...warmUp.feed }),
      txQueue: (queue) => queueRecipe("tapTx", { queue, channel: tx[queue.id], mtu: host.state.mtu, blocked }),
    };
  }

  burstMode(direction: Direction, id: number): string {
    const channel = this.channels[direction][id];
    if (!channel) return "Not started";
    return channel.ring ? "Batched by io_uring" : "One system call for each frame";
  }

  totals(): DeviceTotals {
    return { stats: { rxMissed: this.missed + this.tracker.drops(), txErrors: this.remote?.countRefused() ?? 0 } };
  }

  private get longFrames(): number | undefined {
    return this.descriptors.offloads === 0 ? undefined : longFramePool();
  }

  private get hosts(): HostInterface[] {
    return this.remote ? [this.remote.host, this.host] : [this.host];
  }

  private follow(events: DeviceEvents): HostInterface {
    const removed = (): void => {
      this.started = false;
      this.connectRemote();
      events.removed();
    };
    return new HostInterface(
      this.descriptors.firstName,
      { ...events, removed },
      {
        restore: !this.descriptors.created,
        links: this.tracker,
        showsModes: () => !this.tracker.away,
        onChange: () => warnOnFailure(() => this.connectRemote()),
      },
    );
  }

  private setMode(mode: ReceiveMode, on: boolean): void {
    for (const host of this.hosts) host.setMode(mode, on);
  }

  private change(changes: Partial<LinkSettings>): void {
    for (const host of this.hosts) host.change(changes);
  }

  /** Filters cannot reach into another namespace. */
  private connectRemote(): void {
    const { remote } = this;
    if (!remote) return;
    try {
      remote.join(this.started && this.host.state.up && !this.tracker.away ? this.host.state : undefined);
    } finally {
      ordering.publish(this.blocked, Number(!remote.carries));
    }
  }
}
