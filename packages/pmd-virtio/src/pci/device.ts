// A virtio network device on PCI, as a port. The rings and the data path are those of `VirtioNet`.
import { randomMac } from "@burstline/config";
import type { Recipe } from "@burstline/core";
import type {
  Device,
  DeviceEvents,
  DeviceTotals,
  Link,
  PortSetup,
  PortView,
  QueueSetup,
  RxQueue,
  TxQueue,
} from "@burstline/ethdev";
import type { PciDevice, PciProbe } from "@burstline/pci";
import { FRAME_OVERHEAD, MAX_MTU, MAX_UNMERGED_MTU } from "../net/negotiation.ts";
import { RSS_TABLE_SIZE } from "../net/steering.ts";
import { VirtioNet } from "../net/virtio-net.ts";
import { featureMask, hasFeature } from "../ring/features.ts";
import { Control } from "./control.ts";
import { log } from "./log.ts";
import { PciTransport, type TransportUser } from "./transport.ts";

const MIN_MTU = 68;
const DESCRIPTORS = { min: 32, max: 32768, align: 1 } as const;
/** Each descriptor has a buffer, so a longer ring than this is used only on request. */
const MOST_BY_DEFAULT = 1024;

interface Options {
  readonly speed: number | undefined;
  readonly vectorized: boolean;
}

export class VirtioPciDevice implements PciDevice, TransportUser {
  readonly softwareOffloads = true;
  readonly control: Control;
  /** These are known once it is open. */
  capabilities!: Device["capabilities"];
  settings!: Device["settings"];
  apply!: NonNullable<Device["apply"]>;
  private net!: VirtioNet;
  private readonly name: string;
  private readonly options: Options;
  private readonly events: DeviceEvents;
  private readonly transport: PciTransport;

  private constructor({ name, args, events, pci }: PciProbe<Options>) {
    this.name = name;
    this.options = args;
    this.events = events;
    this.control = new Control(name, events);
    this.transport = new PciTransport(pci, this);
  }

  static async open(probe: PciProbe<Options>): Promise<VirtioPciDevice> {
    const device = new VirtioPciDevice(probe);
    await device.transport.open();
    device.describe();
    return device;
  }

  get pendingOffloads(): Device["pendingOffloads"] {
    return this.net.pendingOffloads;
  }

  onAttached(port: PortView): void {
    this.control.port = port;
  }

  onRemoved(): void {
    this.net.halt();
    this.control.stopped();
  }

  link(): Link {
    const { config } = this.transport;
    const up = this.net.isRunning && config.linkUp;
    const speed = up ? (this.options.speed ?? config.speed) : 0;
    return { up, speed, fullDuplex: config.fullDuplex, autonegotiated: true };
  }

  configure({ rx, tx }: PortSetup): void {
    this.control.configure(rx.length, tx.length);
    for (const [parity, queues] of [rx, tx].entries()) {
      const most = this.transport.maxQueueSize(parity);
      if (queues.some(({ descriptors }) => descriptors > Math.max(most, this.defaultQueueSize)))
        log.notice(`${this.name}: its ${parity ? "transmit" : "receive"} queues have only ${most} descriptors`);
    }
  }

  async start(setup: PortSetup): Promise<void> {
    await this.net.start(this.transport, setup);
    // An interrupt during the start found nothing to halt, and does not come again.
    this.haltIfBroken();
  }

  stop(): Promise<void> {
    return this.net.stop();
  }

  close(): void {
    this.transport.close();
    this.net.close();
  }

  rxQueue(queue: QueueSetup): Recipe<RxQueue> {
    return this.net.rxQueue(queue);
  }

  txQueue(queue: QueueSetup): Recipe<TxQueue> {
    return this.net.txQueue(queue);
  }

  burstMode(): string {
    return this.net.burstMode();
  }

  totals(): DeviceTotals {
    return this.net.totals();
  }

  /** With MTU a device may count on room for frames of that size. */
  wantedFeatures(): bigint {
    const mtu = this.transport.config.mtu === this.capabilities.maxMtu ? featureMask("MTU") : 0n;
    return mtu | this.control.wantedFeatures;
  }

  configChanged(): void {
    this.haltIfBroken();
    this.events.linkChanged();
  }

  /** Such a device answers no command either, so settings wait for the next start. */
  private haltIfBroken(): void {
    if (!this.net.isRunning || !this.transport.common.needsReset) return;
    this.net.halt();
    this.control.stopped();
    this.net.countFault();
    this.reportFault("asks to be reset");
  }

  private get defaultQueueSize(): number {
    return Math.max(Math.min(this.transport.maxQueueSize(0), MOST_BY_DEFAULT), DESCRIPTORS.min);
  }

  private describe(): void {
    const { transport, defaultQueueSize: queueSize } = this;
    const { mac, mtu = 0, hashTypes } = transport.config;
    const pairs = transport.maxPairs();
    const longest = hasFeature(transport.offered, "MRG_RXBUF") ? MAX_MTU : MAX_UNMERGED_MTU;
    const maxMtu = mtu >= MIN_MTU ? Math.min(mtu, longest) : longest;
    const descriptors = { ...DESCRIPTORS, default: queueSize };
    const rssTableSize = hashTypes === undefined ? 0 : RSS_TABLE_SIZE;
    this.control.hashTypes = hashTypes;
    this.apply = this.control.setters();
    this.capabilities = {
      maxRxQueues: pairs,
      maxTxQueues: pairs,
      minMtu: MIN_MTU,
      maxMtu,
      frameOverhead: FRAME_OVERHEAD,
      descriptors,
      rssTableSize,
    };
    this.settings = { macAddress: mac ?? randomMac(), ...(mtu >= MIN_MTU && { mtu: maxMtu }) };
    const faulted = (reason: string): void => this.reportFault(reason);
    this.net = new VirtioNet({ declined: 0n, queueSize, vectorized: this.options.vectorized, faulted });
  }

  private reportFault(reason: string): void {
    log.error(`${this.name}: the device ${reason}. Its queues have halted: stop the port and start it again`);
    this.events.linkChanged();
  }
}
