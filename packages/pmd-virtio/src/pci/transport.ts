// Virtio over PCI, by the interface of VIRTIO 1.0 and later: VIRTIO 1.2, 4.1.
import { BurstlineError } from "@burstline/config";
import { arena } from "@burstline/core";
import type { PciFunction } from "@burstline/pci";
import {
  type ControlQueue,
  DeviceStatus,
  type QueueSignals,
  type SharedMemory,
  type Transport,
} from "../net/transport.ts";
import type { RingLayout } from "../ring/driver/ring-layout.ts";
import { featureMask, hasFeature } from "../ring/features.ts";
import { findStructures, type Structures } from "./capabilities.ts";
import { CommonConfig } from "./common-config.ts";
import { Interrupts } from "./interrupts.ts";
import { NetConfig } from "./net-config.ts";

/** DPDK's. */
const MAX_PAIRS = 128;
/** The largest page that Linux has on the machines that we run on. */
const PAGE = 1 << 16;
const DOORBELL_SIZE = 2;

const ALWAYS = featureMask("VERSION_1", "ACCESS_PLATFORM", "ORDER_PLATFORM", "MAC", "STATUS", "SPEED_DUPLEX");
const CONTROL = featureMask("CTRL_VQ", "CTRL_RX", "CTRL_MAC_ADDR", "MQ");

/** What the transport asks of its port. */
export interface TransportUser {
  readonly control: Omit<ControlQueue, "index">;
  /** Features that depend on how the port is set up. Asked at each start. */
  wantedFeatures(): bigint;
  configChanged(): void;
}

export class PciTransport implements Transport {
  readonly common: CommonConfig;
  readonly controlQueue: ControlQueue;
  /** These are known once it is open. */
  offered = 0n;
  config!: NetConfig;
  private interrupts: Interrupts | undefined;
  private readonly pci: PciFunction;
  private readonly user: TransportUser;
  private readonly structures: Structures;
  private readonly queueSizes = new Map<number, number>();

  constructor(pci: PciFunction, user: TransportUser) {
    this.pci = pci;
    this.user = user;
    this.structures = findStructures(pci);
    this.common = new CommonConfig(this.structures.common.address);
    this.controlQueue = {
      index: () => this.controlIndex,
      started: (...ring) => user.control.started(...ring),
      stopped: () => user.control.stopped(),
    };
  }

  /** Learns what the device has, and leaves it reset. Its further queues exist only while MQ is agreed on. */
  async open(): Promise<void> {
    const found = DeviceStatus.Acknowledge | DeviceStatus.Driver;
    for (const status of [DeviceStatus.Reset, DeviceStatus.Acknowledge, found]) await this.setStatus(status);
    this.offered = this.usable(this.common.deviceFeatures);
    this.config = new NetConfig(this.structures.device, this.common, this.offered);
    this.setFeatures(this.offered & (ALWAYS | CONTROL));
    await this.setStatus(found | DeviceStatus.FeaturesOk);
    const pairs = this.maxPairs();
    for (const index of [
      ...Array(2 * pairs).keys(),
      ...(hasFeature(this.offered, "CTRL_VQ") ? [this.controlIndex] : []),
    ])
      this.queueSizes.set(index, this.common.queueSize(index));
    await this.setStatus(DeviceStatus.Reset);
    const onChange = (): void => this.user.configChanged();
    this.interrupts = new Interrupts(this.pci, this.common, this.structures.isr.address, pairs, onChange);
  }

  close(): void {
    this.interrupts?.close();
  }

  get ownFeatures(): bigint {
    return ALWAYS | CONTROL | this.user.wantedFeatures();
  }

  async setStatus(status: number): Promise<void> {
    const { common } = this;
    if (status === DeviceStatus.Reset) return common.reset().catch(() => this.pci.reset());
    if (status & DeviceStatus.DriverOk) this.interrupts?.followConfig();
    common.status = status;
    if (common.gone) throw new BurstlineError("ENODEV", "the device has gone");
    if (status & DeviceStatus.FeaturesOk & ~common.status)
      throw new BurstlineError("ENOTSUP", "the device refused the features that were chosen from those that it offers");
  }

  deviceFeatures(): bigint {
    return this.offered;
  }

  setFeatures(features: bigint): void {
    this.common.setDriverFeatures(features);
  }

  maxPairs(): number {
    return Math.min(this.config.maxPairs, MAX_PAIRS);
  }

  maxQueueSize(index: number): number {
    return this.queueSizes.get(index) ?? 0;
  }

  share(least: number): SharedMemory {
    const length = Math.ceil(least / PAGE) * PAGE;
    const address = arena.allocate(length, { align: PAGE, purpose: "a virtio device's rings and buffers" });
    try {
      const unmap = this.pci.mapDma({ address, length });
      const release = (): void => {
        unmap();
        arena.free(address);
      };
      return { address, length, dmaOffset: this.pci.dmaOffset, release };
    } catch (error) {
      arena.free(address);
      throw error;
    }
  }

  setUpQueue(index: number, ring: RingLayout): QueueSignals {
    const { notify, notifyMultiplier } = this.structures;
    const offset = this.common.notifyOffset(index) * notifyMultiplier;
    if (offset % DOORBELL_SIZE !== 0 || offset + DOORBELL_SIZE > notify.length)
      throw new BurstlineError("EIO", `virtqueue ${index} cannot be notified at offset ${offset} of ${notify.length}`);
    const receives = index % 2 === 0 && index !== this.controlIndex;
    const interrupt = receives ? this.interrupts?.assign(index, index / 2) : undefined;
    this.common.enableQueue(index, ring);
    return { notifier: { doorbell: notify.address + offset, value: index }, interrupt };
  }

  /** 5.1.2. MQ is accepted whenever it is offered. */
  private get controlIndex(): number {
    return 2 * this.config.maxPairs;
  }

  private usable(features: bigint): bigint {
    if (!hasFeature(features, "VERSION_1"))
      throw new BurstlineError("ENOTSUP", "it does not offer VIRTIO_F_VERSION_1, which net_virtio needs");
    // 6.1: it would take our bus addresses for physical ones, and write over whatever lies there.
    if (!hasFeature(features, "ACCESS_PLATFORM") && !this.pci.physicalAddresses) {
      throw new BurstlineError(
        "ENOTSUP",
        "it does not offer VIRTIO_F_ACCESS_PLATFORM, so it would ignore the IOMMU. In QEMU, give the device iommu_platform=on,disable-legacy=on",
      );
    }
    return hasFeature(features, "CTRL_VQ") ? features : features & ~(CONTROL | featureMask("CTRL_VLAN"));
  }
}
