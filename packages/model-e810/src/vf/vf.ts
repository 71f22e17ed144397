import { EtherType } from "@burstline/core";
import type { Dma, FunctionHost, VfSetup } from "@burstline/emulator";
import { VfRegister, VfResetState, VirtchnlCap, VirtchnlEvent, VirtchnlOp } from "@burstline/ice-registers";
import { Bar } from "@burstline/model-kit";
import { Trace } from "../diagnostics/trace.ts";
import { MAX_VF_QUEUES } from "../limits.ts";
import { Stripping, type Vsi } from "../switch/vsi.ts";
import type { Dcf } from "./dcf.ts";
import { Filters } from "./filters.ts";
import { MAILBOX_SHUTDOWN, Mailbox } from "./mailbox.ts";
import { answer } from "./messages.ts";
import type { OuterVlan } from "./outer-vlan.ts";
import type { VfPolicy } from "./policy.ts";
import { VfQueues } from "./queues.ts";
import { VfDirector } from "./rules/director.ts";
import { VfHashing } from "./rules/hashing.ts";
import type { SriovDevice } from "./sriov-device.ts";

/** Long enough that a driver which does not wait for the end will fail. */
const RESET_MILLISECONDS = 10;
/** For a driver without ADV_LINK_SPEED. It has no bit for more than 40 Gb/s. */
const LEGACY_SPEEDS: Readonly<Record<number, number>> = { 100: 1 << 1, 1000: 1 << 2, 10000: 1 << 3, 25000: 1 << 6 };
const LEGACY_SPEED_40G = 1 << 4;

/** What lasts from a driver's GET_VF_RESOURCES until it goes, or the VF is reset. */
export interface Session {
  readonly queues: VfQueues;
  capabilities: number;
  knowsVlanCapabilities: boolean;
  readonly hashing: VfHashing;
  readonly director: VfDirector;
  dcf: Dcf | undefined;
  /** Bits of `VirtchnlPtp`, once the VF has asked for them. */
  ptpCapabilities?: number;
}

/** A virtual function, and what the PF's side keeps for it. */
export class Vf {
  readonly id: number;
  policy: VfPolicy;
  readonly vsi: Vsi;
  readonly device: SriovDevice;
  readonly mailbox: Mailbox;
  filters: Filters;
  session: Session | undefined;
  /** The policy's port VLAN, or else what the DCF has set, which any reset but the one that brings it ends. */
  outerVlan: OuterVlan | undefined;
  /** Its driver has said that it speaks version 1.1. */
  sendsCapabilities = false;
  private readonly bar: Bar;
  private readonly dma: Dma;
  private readonly trace: Trace | undefined;
  /** While it is in reset, the earliest that this can end. */
  private resetEnd: number | undefined;

  constructor(device: SriovDevice, { id, settings, bars }: VfSetup<VfPolicy>, host: FunctionHost, vsi: Vsi) {
    this.id = id;
    this.policy = settings;
    this.vsi = vsi;
    this.device = device;
    this.bar = new Bar(bars[0]);
    this.dma = host.dma;
    this.trace = Trace.to(device.traceFile, bars[0], id);
    this.mailbox = new Mailbox(this.bar, host);
    this.filters = new Filters(settings);
    this.reset();
  }

  /** What its messages call its VSI. */
  get vsiId(): number {
    return this.device.host.driver.vsiId ?? this.vsi.number;
  }

  get doubleVlan(): boolean {
    return this.device.pipeline.vlanMode.double;
  }

  /** In single VLAN mode a port VLAN takes the only tag. */
  get hasNoVlans(): boolean {
    return this.outerVlan !== undefined && !this.doubleVlan;
  }

  /** True if it did something that more may follow. */
  poll(): boolean {
    if (this.resetEnd !== undefined) return performance.now() >= this.resetEnd && this.leaveReset();
    const message = this.mailbox.receive();
    if (message && message !== MAILBOX_SHUTDOWN) this.trace?.message(message.operation, message.data);
    if (message === MAILBOX_SHUTDOWN) this.endSession();
    else if (message) answer(this, message);
    this.session?.queues.pollVectors();
    // Drivers ask for statistics all the time, and an idle card would never sleep.
    return message !== undefined && message.operation !== VirtchnlOp.GET_STATS;
  }

  reset(outerVlan?: OuterVlan): void {
    const { portVlan } = this.policy;
    this.outerVlan = portVlan ? { tpid: EtherType.VLAN, portVlan, strips: false } : outerVlan;
    if (this.session) this.mailbox.sendEvent(VirtchnlEvent.RESET_IMPENDING);
    this.bar.write(VfRegister.VFGEN_RSTAT, VfResetState.INPROGRESS);
    this.mailbox.disable();
    this.endSession();
    this.vsi.shaping.forgetBandwidths();
    this.resetEnd = performance.now() + RESET_MILLISECONDS;
  }

  /** Asking again changes only what has been agreed. */
  beginSession(capabilities: number): Session {
    const { id, vsi, vsiId, bar, dma } = this;
    this.session ??= {
      queues: new VfQueues({
        id,
        vsi,
        vsiId,
        bar,
        dma,
        count: this.policy.queues,
        firesVectors: this.device.host.driver.firesVectors,
        cardBar: this.device.bar,
        classShare: (each) => this.device.function.scheduler.classNode(each).share,
      }),
      capabilities,
      knowsVlanCapabilities: false,
      hashing: new VfHashing(),
      director: new VfDirector(),
      dcf: undefined,
    };
    this.session.capabilities = capabilities;
    return this.session;
  }

  endSession(): void {
    const { vsi, outerVlan } = this;
    this.session?.dcf?.end();
    this.session = undefined;
    this.filters = new Filters(this.policy, outerVlan);
    vsi.innerStripping = this.hasNoVlans ? Stripping.HIDE : Stripping.KEEP;
    if (outerVlan) vsi.setOuterStripping(outerVlan.portVlan ? Stripping.HIDE : Stripping.REPORT, outerVlan.tpid);
    else vsi.setOuterStripping(Stripping.KEEP, this.doubleVlan ? EtherType.VLAN : 0);
    vsi.outerPortVlan = outerVlan?.portVlan || -1;
    vsi.shaping.forgetQueues();
    crypto.getRandomValues(vsi.rssKey);
    vsi.rssTable.set(vsi.rssTable.map((_, index) => index % this.policy.queues));
    this.device.host.subscriptions.removeAll(this);
    this.device.host.gatherTxQueues();
  }

  reportLink(): void {
    if (!this.session) return;
    const { linkUp: up, speed: megabits } = this.device.port;
    const legacy = LEGACY_SPEEDS[megabits] ?? LEGACY_SPEED_40G;
    const speed = this.session.capabilities & VirtchnlCap.ADV_LINK_SPEED ? megabits : legacy;
    this.mailbox.sendEvent(VirtchnlEvent.LINK_CHANGE, up ? speed : 0, Number(up));
  }

  /** What the driver has written during the reset is lost. */
  private leaveReset(): boolean {
    const { bar, device } = this;
    if (!device.host.preparePf()) return false;
    this.mailbox.disable();
    // The PF may have changed its VLAN mode.
    this.endSession();
    for (const registers of [VfRegister.QRX_TAIL1, VfRegister.QTX_TAIL1, VfRegister.VFINT_DYN_CTLN1])
      bar.clear(registers(0), MAX_VF_QUEUES);
    bar.write(VfRegister.VFGEN_RSTAT, VfResetState.VFACTIVE);
    this.resetEnd = undefined;
    device.host.tellDcfOf(this);
    return true;
  }
}
