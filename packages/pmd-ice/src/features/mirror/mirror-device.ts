import { BurstlineError } from "@burstline/config";
import { type Recipe, recipesFor } from "@burstline/core";
import {
  type Device,
  type DeviceEvents,
  type DeviceTotals,
  type Link,
  type PortSetup,
  RxOffload,
  type RxQueue,
  type TxQueue,
} from "@burstline/ethdev";
import { Register } from "@burstline/ice-registers";
import { packFields } from "@burstline/pci/kit";
import { DESCRIPTORS } from "../../capabilities.ts";
import { halfAt } from "../../card/fields.ts";
import { disableRx, startRx } from "../../queue-contexts.ts";
import type * as queues from "../../queues/ice-queues.ts";
import { Limit } from "../../queues/layout.ts";
import { flagTable } from "../../queues/packet-types.ts";
import { RxRing } from "../../queues/rings.ts";
import { PLAIN_PROFILE } from "../../ring-set.ts";
import { addMirrorVsi, VSI_VALID } from "../../steering/vsi.ts";
import type { FeatureHost } from "../feature.ts";

const queueRecipe = recipesFor<typeof queues>(new URL("./ice-queues.js", import.meta.url));

const RuleType = { VPORT_INGRESS: 1, VPORT_EGRESS: 2 } as const;
const ADD_TO_RULE = 1 << 15;
const RULE_ID = 0x3f;
const RULE_ID_VALID = 1 << 7;
const STRIDE = 32;

/** A port that receives a copy of all that its PF's port receives and sends. It has a VSI and one queue of the PF's. */
export class MirrorDevice implements Device {
  readonly capabilities = { descriptors: DESCRIPTORS, rxOffloads: RxOffload.SCATTER };
  readonly settings: Device["settings"];
  private readonly host: FeatureHost;
  private readonly events: DeviceEvents;
  /** While the port is started. */
  private ring: RxRing | undefined;
  private readonly unmaps: (() => void)[] = [];
  /** What gives back each thing that it has in the card, in order. A reset takes them all. */
  private readonly undo: (() => Promise<unknown>)[] = [];
  private missed = { register: 0, last: 0, total: 0 };
  private receiving = false;
  private ended = false;
  private end = (): void => {};
  private readonly whenEnded = new Promise<void>((resolve) => {
    this.end = resolve;
  });

  constructor(host: FeatureHost, events: DeviceEvents) {
    this.host = host;
    this.events = events;
    this.settings = { macAddress: host.device.settings.macAddress, mtu: host.device.settings.mtu, promiscuous: true };
  }

  link(): Link {
    return this.host.device.link;
  }

  start(setup: PortSetup): Promise<void> {
    return this.inTurn(async () => {
      const { hardware } = this.host.admin;
      const [queue] = setup.rx;
      if (!queue) throw new BurstlineError("EINVAL", "a mirror needs a receive queue");
      const flags = flagTable({ checksums: true, hash: false });
      try {
        const tail = hardware.addressOf(Register.QRX_TAIL(this.queueId));
        this.ring = new RxRing(queue, tail, { stride: STRIDE, flags }, hardware.pci.dmaOffset);
        for (const range of [setup.pool.region, this.ring.descriptors]) this.unmaps.push(hardware.pci.mapDma(range));
        await this.restore();
      } catch (error) {
        await this.release(true);
        throw error;
      }
    });
  }

  stop(): Promise<void> {
    // If the card has gone, the PF's port frees the ring as it closes.
    return this.inTurn(() => this.release(true)).catch((error) => {
      if (error.code !== "ENODEV") throw error;
    });
  }

  rxQueue(): Recipe<RxQueue> {
    return this.receiving && this.ring ? queueRecipe("scalarRx", this.ring.args) : queueRecipe("noRx");
  }

  txQueue(): Recipe<TxQueue> {
    return queueRecipe("noTx");
  }

  burstMode(direction: string): string {
    return direction === "rx" ? "Scalar Scattered" : "None: a mirror sends nothing";
  }

  totals(): DeviceTotals {
    const { missed } = this;
    const now = this.receiving && this.host.admin.alive ? this.host.admin.hardware.read(missed.register) : missed.last;
    missed.total += (now - missed.last) >>> 0;
    missed.last = now;
    return { stats: { rxMissed: missed.total } };
  }

  /** The card has been reset. */
  async forget(): Promise<void> {
    this.undo.length = 0;
    await this.setReceiving(false);
    this.ring?.drain();
  }

  /**
   * Gives the card the VSI, the queue and the rules, if the port is started. See `ice_aq_add_update_mir_rule` and
   * `ice_aq_delete_mir_rule`.
   */
  async restore(): Promise<void> {
    const { ring, queueId: id, undo } = this;
    const { admin, info, vsi: source } = this.host.device.card;
    if (!ring) return;
    const vsi = await addMirrorVsi(admin, info, id);
    undo.push(() => admin.send("FREE_VSI", { parameters: [halfAt(0, vsi | VSI_VALID)] }));
    const maxFrame = Math.min(Limit.MaxFrame, Limit.MaxRxBuffers * ring.args.bufferSize);
    const place = { id, address: ring.descriptors.address, descriptors: ring.queue.descriptors };
    undo.push(() => disableRx(admin.hardware, id));
    await startRx(admin.hardware, place, { ...ring.args, profile: PLAIN_PROFILE, maxFrame }, () => ring.fill());
    const register = Register.GLV_RDPC(vsi);
    this.missed = { ...this.missed, register, last: admin.hardware.read(register) };
    for (const type of Object.values(RuleType)) {
      const parameters = [halfAt(2, type), halfAt(4, 1), halfAt(6, vsi)];
      const data = packFields(2, halfAt(0, source.number | ADD_TO_RULE));
      const rule = (await admin.send("ADD_UPDATE_MIR_RULE", { parameters, data })).parameters[0] & RULE_ID;
      undo.push(() => admin.send("DEL_MIR_RULE", { parameters: [halfAt(0, rule | RULE_ID_VALID)] }));
    }
    await this.setReceiving(true);
  }

  /** For the PF, which has the turn already. From now on the port's own calls do nothing. */
  async shutDown(usable: boolean): Promise<void> {
    this.ended = true;
    this.end();
    await this.release(usable);
  }

  private get queueId(): number {
    return this.host.device.card.queues + 1;
  }

  /** The PF may close the port while one of these is waiting for its turn. */
  private inTurn(work: () => Promise<void>): Promise<void> {
    if (this.ended) return this.whenEnded;
    return Promise.race([this.host.device.operate(() => (this.ended ? undefined : work())), this.whenEnded]);
  }

  private async setReceiving(receiving: boolean): Promise<void> {
    this.totals();
    this.receiving = receiving;
    await this.events.queuesChanged();
  }

  private async release(usable: boolean): Promise<void> {
    await this.setReceiving(false);
    try {
      for (const step of this.undo.splice(0).reverse()) if (usable) await step();
    } finally {
      // Whatever the card has made of that, it can no longer reach the ring.
      for (const unmap of this.unmaps.splice(0)) unmap();
      this.ring?.destroy();
      this.ring = undefined;
    }
  }
}
