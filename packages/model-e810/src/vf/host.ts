import type { CardSetup, CardVf, FunctionHost, VfSetup } from "@burstline/emulator";
import { VirtchnlEvent } from "@burstline/ice-registers";
import { MAX_FRAME, VFS, VSIS } from "../limits.ts";
import { PHY_ENABLE_LINK } from "../link/port.ts";
import { loadAsKernel, PACKAGE_PATH } from "../package/package-file.ts";
import { Pipeline } from "../package/pipeline.ts";
import type { TxQueue } from "../queues/tx-queue.ts";
import { CONTEXT_SIZE, Vsi } from "../switch/vsi.ts";
import { Administration } from "./admin.ts";
import type { PfDriver } from "./pf-drivers.ts";
import type { VfPolicy } from "./policy.ts";
import { Subscriptions } from "./rules/subscriptions.ts";
import type { SriovDevice } from "./sriov-device.ts";
import { Vf } from "./vf.ts";

const FIRST_VF_VSI = VSIS - VFS;

/** It has none of the PF's queues, so no rule on those can reach it. */
function vsiNumbered(number: number, vfId?: number): Vsi {
  const vsi = new Vsi(number, Buffer.alloc(CONTEXT_SIZE));
  vsi.queues = [];
  vsi.vfId = vfId;
  vsi.liftVlanChecks();
  return vsi;
}

/** What a kernel's PF driver does for the VFs. It does so beside a driver of the user's too, which knows of none. */
export class Host {
  /** Those that are plugged in. */
  vfs: Vf[] = [];
  /** By VF id. One stays while its VF is pulled, so rules for it do too. */
  vfVsis: Vsi[] = [];
  txQueues: TxQueue[] = [];
  /** Stands for the PF's VSI while no driver has made one. */
  readonly ownVsi = vsiNumbered(FIRST_VF_VSI - 1);
  readonly subscriptions = new Subscriptions<Vf>();
  readonly admin: Administration = new Administration(this);
  readonly serial: string;
  readonly driver: PfDriver;
  private readonly device: SriovDevice;
  private readonly packageFile: Uint8Array | undefined;
  private readonly byId: (Vf | undefined)[] = new Array(VFS).fill(undefined);
  /** Set if the package in the card may be one that the host has loaded. */
  private pipeline: Pipeline | undefined;
  private reportedSpeed = 0;

  constructor(device: SriovDevice, { serial, hostFirmware }: CardSetup, driver: PfDriver) {
    this.device = device;
    this.serial = serial;
    this.packageFile = hostFirmware?.[PACKAGE_PATH];
    this.driver = driver;
  }

  get hasVfs(): boolean {
    return this.vfs.length > 0;
  }

  get vsis(): Vsi[] {
    return this.hasVfs ? [this.ownVsi, ...this.vfVsis] : [];
  }

  vfOf({ number }: Vsi): Vf | undefined {
    return number < FIRST_VF_VSI ? undefined : this.byId[number - FIRST_VF_VSI];
  }

  add(setup: VfSetup<VfPolicy>, host: FunctionHost): CardVf {
    if (!this.hasVfs) {
      this.vfVsis = Array.from({ length: setup.settings.siblings }, (_, id) => vsiNumbered(FIRST_VF_VSI + id, id));
      this.admin.forgetVfs();
    }
    const vf = new Vf(this.device, setup, host, this.vfVsis[setup.id]);
    this.seat(setup.id, vf);
    this.admin.adopt(vf);
    return {
      reset: () => vf.reset(),
      remove: () => {
        vf.endSession();
        this.seat(setup.id, undefined);
      },
    };
  }

  poll(): boolean {
    const { vfs } = this;
    if (vfs.length === 0) return false;
    const { speed } = this.device.port;
    let worked = false;
    for (let index = 0; index < vfs.length; index++) {
      if (speed !== this.reportedSpeed) vfs[index].reportLink();
      if (vfs[index].poll()) worked = true;
    }
    this.reportedSpeed = speed;
    return worked;
  }

  resetVfs(): void {
    for (const vsi of this.vfVsis) vsi.liftVlanChecks();
    for (const vf of this.vfs) vf.reset();
  }

  /** False while a driver is still starting the PF, which it has done when it has a VSI. With none, the host does it. */
  preparePf(): boolean {
    const { adminQueue, pipeline, port, function: state } = this.device;
    if (adminQueue.enabled) return state.switch.vsis.length > 0;
    if (!pipeline.loaded) {
      loadAsKernel(pipeline, this.packageFile);
      if (this.driver.doubleVlan) pipeline.vlanMode.turnOnDouble();
      this.pipeline = pipeline;
    }
    if (!(port.phy.capabilities & PHY_ENABLE_LINK))
      port.configure({ ...port.phy, capabilities: port.phy.capabilities | PHY_ENABLE_LINK });
    port.maxFrame = MAX_FRAME;
    return true;
  }

  /** A driver that takes the PF has to find room for the package of its own choice. */
  yieldToPfDriver(): void {
    const { device } = this;
    if (this.pipeline === undefined || !device.adminQueue.enabled) return;
    if (this.pipeline === device.pipeline) {
      this.resetVfs();
      device.pipeline = new Pipeline(device.bar);
    }
    this.pipeline = undefined;
  }

  /** On a card, a VF may come out of a reset with another VSI. */
  tellDcfOf({ id, vsi }: Vf): void {
    const first = this.byId[0];
    if (first?.session?.dcf) first.mailbox.sendEvent(VirtchnlEvent.DCF_VSI_MAP_UPDATE, id | (vsi.number << 16));
  }

  gatherTxQueues(): void {
    this.txQueues = this.vfs.flatMap(({ session }) => session?.queues.tx.filter((queue) => queue !== undefined) ?? []);
  }

  private seat(id: number, vf: Vf | undefined): void {
    this.byId[id] = vf;
    this.vfs = this.byId.filter((each) => each !== undefined);
    this.device.function.switch.setHostVsis(this.vsis);
  }
}
