// A virtio network device on PCI, as a port. The rings and the data path are those of `VirtioNet`.
import { BurstlineError, randomMac } from "@burstline/config";
import { LogType, type Recipe } from "@burstline/core";
import type {
  Device,
  DeviceEvents,
  DeviceTotals,
  Link,
  PortSettings,
  PortSetup,
  PortView,
  QueueSetup,
  RxQueue,
  TxQueue,
} from "@burstline/ethdev";
import type { PciDevice, PciProbe } from "@burstline/pci";
import { Commands, le16 } from "../net/control-queue.ts";
import { FILTER_SETTINGS, Filters, filtersVlans } from "../net/filters.ts";
import { MAX_MTU, MAX_UNMERGED_MTU } from "../net/negotiation.ts";
import { VirtioNet } from "../net/virtio-net.ts";
import type { Notifier, RingLayout } from "../ring/driver/ring-layout.ts";
import { featureMask, hasFeature } from "../ring/features.ts";
import { PciTransport, type TransportUser } from "./transport.ts";

const log = new LogType("pmd.net.virtio.driver");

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
  readonly apply: Device["apply"] = Object.fromEntries(
    FILTER_SETTINGS.map((name) => [
      name,
      (value: unknown) => this.filters?.apply(name, { ...this.port.settings, [name]: value }),
    ]),
  );
  /** These are known once it is open. */
  capabilities!: Device["capabilities"];
  settings!: Device["settings"];
  private net!: VirtioNet;
  private port!: PortView;
  private readonly name: string;
  private readonly options: Options;
  private readonly events: DeviceEvents;
  private readonly transport: PciTransport;
  /** While the port is started, if the device has a control queue. */
  private commands: Commands | undefined;
  private filters: Filters | undefined;

  private constructor({ name, args, events, pci }: PciProbe<Options>) {
    this.name = name;
    this.options = args;
    this.events = events;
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
    this.port = port;
  }

  onRemoved(): void {
    this.net.halt();
    this.commands?.close();
  }

  link(): Link {
    const { config } = this.transport;
    const up = this.net.isRunning && config.linkUp;
    const speed = up ? (this.options.speed ?? config.speed) : 0;
    return { up, speed, fullDuplex: config.fullDuplex, autonegotiated: true };
  }

  configure({ rx, tx }: PortSetup): void {
    if (rx.length > 0 && tx.length > rx.length) {
      log.warning(
        `${this.name}: the device receives on as many queues as it sends on, so give it ${tx.length} receive queues, or it loses frames`,
      );
    }
    for (const [parity, queues] of [rx, tx].entries()) {
      const most = this.transport.maxQueueSize(parity);
      if (queues.some(({ descriptors }) => descriptors > Math.max(most, this.defaultQueueSize)))
        log.notice(`${this.name}: its ${parity ? "transmit" : "receive"} queues have only ${most} descriptors`);
    }
  }

  start(setup: PortSetup): Promise<void> {
    return this.net.start(this.transport, setup);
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

  /** With CTRL_VLAN a device drops every tag that it has not been told of. With MTU it may count on room for that MTU. */
  wantedFeatures(): bigint {
    const vlan = filtersVlans(this.port.settings) ? featureMask("CTRL_VLAN") : 0n;
    return vlan | (this.transport.config.mtu === this.capabilities.maxMtu ? featureMask("MTU") : 0n);
  }

  async started(ring: RingLayout, notifier: Notifier, features: bigint, pairs: number): Promise<void> {
    this.commands = new Commands(ring, notifier);
    this.filters = new Filters(this.commands, features);
    if (hasFeature(features, "MQ")) await this.commands.send("MQ_VQ_PAIRS_SET", le16(pairs));
    await this.restoreFilters(this.filters, this.port.settings);
  }

  stopped(): void {
    this.commands?.close();
    this.commands = undefined;
    this.filters = undefined;
  }

  configChanged(): void {
    if (this.net.isRunning && this.transport.common.needsReset) {
      this.net.halt();
      this.net.countFault();
      this.reportFault("asks to be reset");
    }
    this.events.linkChanged();
  }

  private get defaultQueueSize(): number {
    return Math.max(Math.min(this.transport.maxQueueSize(0), MOST_BY_DEFAULT), DESCRIPTORS.min);
  }

  private describe(): void {
    const { transport, defaultQueueSize: queueSize } = this;
    const { mac, mtu = 0 } = transport.config;
    const pairs = transport.maxPairs();
    const longest = hasFeature(transport.offered, "MRG_RXBUF") ? MAX_MTU : MAX_UNMERGED_MTU;
    const maxMtu = mtu >= MIN_MTU ? Math.min(mtu, longest) : longest;
    const descriptors = { ...DESCRIPTORS, default: queueSize };
    this.capabilities = { maxRxQueues: pairs, maxTxQueues: pairs, minMtu: MIN_MTU, maxMtu, descriptors };
    this.settings = { macAddress: mac ?? randomMac(), ...(mtu >= MIN_MTU && { mtu: maxMtu }) };
    const faulted = (reason: string): void => this.reportFault(reason);
    this.net = new VirtioNet({ declined: 0n, queueSize, vectorized: this.options.vectorized, faulted });
  }

  /** A hypervisor may forbid promiscuous mode or another address, which is no reason not to start. */
  private async restoreFilters(filters: Filters, settings: PortSettings): Promise<void> {
    for (const name of ["macAddress", "extraMacAddresses", "promiscuous", "allMulticast", "vlanIds"] as const) {
      await filters.apply(name, settings).catch((error) => {
        if (!(error instanceof BurstlineError) || error.code !== "ENOTSUP") throw error;
        log.warning(`${this.name}: ${error.message}, so it may not pass on all that the port asks for`);
      });
    }
  }

  private reportFault(reason: string): void {
    log.error(`${this.name}: the device ${reason}. Its queues have halted: stop the port and start it again`);
    this.events.linkChanged();
  }
}
