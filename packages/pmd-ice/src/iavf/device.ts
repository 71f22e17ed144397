import { BurstlineError } from "@burstline/config";
import {
  type Capabilities,
  type Device,
  type DeviceEvents,
  type DeviceTotals,
  type FlowEngine,
  type Link,
  type PortSettings,
  type PortSetup,
  RSS_TYPES,
  RxOffload,
  type TmEngine,
  TxOffload,
} from "@burstline/ethdev";
import { ResetError } from "@burstline/pci/kit";
import { FULL_RX, FULL_TX, initialSettings, SETTINGS } from "../capabilities.ts";
import { FunctionDevice } from "../function-device.ts";
import { Limit } from "../queues/layout.ts";
import { bufferSizeOf } from "../queues/rings.ts";
import { FRAME_OVERHEAD, type QueueFormat } from "../ring-set.ts";
import { Counters } from "./counters.ts";
import { VfFlows } from "./flow/vf-flows.ts";
import { initialize, resetVf, type Vf } from "./init.ts";
import { log } from "./log.ts";
import { VfQueueSet } from "./queue-set.ts";
import { VfTm } from "./tm/vf.ts";

const MIN_BUFFER = 1024;
const WATCHES_BETWEEN_COUNTS = 10;
/** The link and its pause frames are the PF's. */
export const VF_SETTINGS = SETTINGS.filter((name) => !["linkEnabled", "linkSpeeds", "flowControl"].includes(name));

function capabilitiesOf({ queues, rss, maxFrame, mayStamp }: Vf): Partial<Capabilities> {
  return {
    maxRxQueues: queues,
    maxTxQueues: queues,
    maxMtu: maxFrame - FRAME_OVERHEAD,
    frameOverhead: FRAME_OVERHEAD,
    // The PF has the last word.
    maxMacAddresses: 256,
    descriptors: { min: 64, max: 4096, align: Limit.Block, default: 1024 },
    rxOffloads: FULL_RX | (mayStamp ? RxOffload.TIMESTAMP : 0),
    txOffloads: FULL_TX & ~TxOffload.QINQ_INSERT,
    txQueueOffloads: TxOffload.MBUF_FAST_FREE,
    rssTypes: RSS_TYPES,
    rssKeySize: rss.keySize,
    rssTableSize: rss.tableSize,
  };
}

/** A port on a virtual function. */
export class IavfDevice extends FunctionDevice<Vf> {
  readonly capabilities: Partial<Capabilities>;
  readonly apply: Device["apply"] = this.settersFor(VF_SETTINGS);
  private readonly vfFlows = new VfFlows({
    vf: () => this.card,
    portId: () => this.setup?.rx[0]?.port,
    rssTypes: () => this.settings.rssTypes,
    operate: (work) => this.operate(work),
    readMarks: (reading) => {
      this.marks = reading;
      return this.events.queuesChanged();
    },
  });
  readonly flows: FlowEngine = this.vfFlows;
  protected readonly vfTm = new VfTm({
    vf: () => this.card,
    whileQueuesAreOff: (work) => this.whileOff(this.queues?.tx, this.settings.mtu, work),
    operate: (work) => this.operate(work),
  });
  private readonly counters = new Counters();

  constructor(vf: Vf, format: QueueFormat, events: DeviceEvents) {
    const { hardware } = vf.mailbox;
    const settings = initialSettings(vf.mac, vf.rss);
    super({ card: vf, hardware, settings, events, log }, format);
    this.capabilities = capabilitiesOf(vf);
  }

  /** Under a PF that offers none, the port does it in software. */
  get tm(): TmEngine | undefined {
    return this.vfTm.offered ? this.vfTm : undefined;
  }

  override configure(setup: PortSetup): void {
    const size = bufferSizeOf(setup.pool);
    if (size < MIN_BUFFER)
      throw new BurstlineError(
        "EINVAL",
        `a VF needs mbufs with room for ${MIN_BUFFER} bytes, and can use ${size} of these`,
      );
    super.configure(setup);
  }

  override async stop(): Promise<void> {
    await super.stop();
    // What it misses here, it counts after the next start.
    if (this.usable) await this.operate(() => this.counters.update(this.card)).catch(() => {});
  }

  totals(): DeviceTotals {
    const { stats, xstats } = this.counters.totals;
    return { stats, xstats: { ...xstats, resets: this.resets } };
  }

  protected get responsive(): boolean {
    return this.card.mailbox.alive;
  }

  protected override get dormant(): boolean {
    return this.queues === undefined;
  }

  protected override get scalarOnly(): boolean {
    return (
      super.scalarOnly ||
      (this.card.vlans.stripsToSecondTag && (this.settings.vlanOffloads & RxOffload.VLAN_STRIP) !== 0)
    );
  }

  protected makeQueues(setup: PortSetup): VfQueueSet {
    return new VfQueueSet(this.card.mailbox.hardware, setup, this.format);
  }

  protected initializeVf(): Promise<Vf> {
    return initialize(this.card.mailbox, false);
  }

  protected async initializeAgain(): Promise<Vf> {
    const vf = await this.initializeVf();
    if (vf.profiles === 0 && !this.format.legacy)
      throw new BurstlineError("ENOTSUP", "the PF no longer offers flexible descriptors: attach the port anew");
    // A reset is how a PF gives its VF a new address.
    if (this.settings.macAddress === this.card.mac || vf.mac !== this.card.mac) this.record({ macAddress: vf.mac });
    return vf;
  }

  protected async restoreSettings(): Promise<void> {
    const { card, settings } = this;
    await this.counters.follow(card);
    await this.restoreFilters();
    await card.rss.setKey(settings.rssKey);
    await card.rss.setTypes(settings.rssTypes);
    await this.restoreFlows();
    await this.vfTm.restore().catch((error) => this.warnOfLostRates(error));
  }

  protected override async startedOrStopped(): Promise<void> {
    if (this.queues) await this.vfTm.readClasses();
  }

  /** The port goes on without them, unless a further reset is the cause. */
  protected warnOfLostRates(error: Error): void {
    if (error instanceof ResetError) throw error;
    this.warn(new Error(`traffic management is not in force: ${error.message}`));
  }

  /** The reset may have brought a port VLAN or a fixed address. The port outlives what it may then no longer have. */
  private async restoreFilters(): Promise<void> {
    const { card, settings } = this;
    const refusalOf = (wanted: PortSettings): Promise<BurstlineError | undefined> =>
      card.filters.apply(wanted).then(
        () => undefined,
        (error) => (["EINVAL", "ENOTSUP"].includes(error.code) ? error : Promise.reject(error)),
      );
    if (!(await refusalOf(settings))) return;
    const least = { macAddress: card.mac, extraMacAddresses: [], vlanIds: [], vlanOffloads: 0 };
    let kept: PortSettings = { ...settings, ...least };
    for (const name of Object.keys(least) as (keyof typeof least)[]) {
      const wanted = { ...kept, [name]: settings[name] };
      const refusal = await refusalOf(wanted);
      if (refusal) this.warn(new Error(`the reset has ended its setting ${name}: ${refusal.message}`));
      else kept = wanted;
    }
    await card.filters.apply(kept);
    this.record(kept);
  }

  protected restoreFlows(): Promise<void> {
    return this.vfFlows.restore();
  }

  protected async changeSetting(name: keyof PortSettings, settings: PortSettings): Promise<void> {
    const { filters, rss, mailbox } = this.card;
    if (name === "rssKey") return rss.setKey(settings.rssKey);
    if (name === "rssTypes") return rss.setTypes(settings.rssTypes);
    try {
      await filters.apply(settings);
    } catch (error) {
      if (this.usable) await filters.apply(this.settings);
      throw error;
    }
    if (this.settings.vlanOffloads & ~settings.vlanOffloads & RxOffload.VLAN_FILTER)
      log.notice(`${mailbox.hardware.pci.address}: turning VLAN_FILTER off has no effect: the PF filters a VF's VLANs`);
  }

  protected setRssTable(table: readonly number[]): Promise<void> {
    return this.card.rss.setTable(table);
  }

  protected async readLink(): Promise<Link> {
    this.card.mailbox.readEvents();
    return this.card.mailbox.link;
  }

  protected async inspect(round: number): Promise<void> {
    await this.refreshLink();
    if (!this.queues || round % WATCHES_BETWEEN_COUNTS !== 0) return;
    await this.counters.update(this.card);
    await this.queues.followClock(this.card);
  }

  protected resetFunction(): Promise<void> {
    return resetVf(this.card.mailbox);
  }

  /** The reset ends all DMA before the mailbox's memory is freed, and all that the PF keeps for this driver. */
  protected async shutDown(_usable: boolean): Promise<void> {
    await this.silence();
    this.card.mailbox.destroy();
  }
}
