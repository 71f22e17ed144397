import {
  BurstlineError,
  formatPciAddress,
  type IovConfig,
  type IovctlConf,
  type IovSchema,
  parsePciAddress,
  readIovctlConf,
  within,
} from "@burstline/config";
import { LogType, type Recipe } from "@burstline/core";
import type { VfAdmin } from "@burstline/pci-function";
import type { Board, EmulatedFunction } from "./emulated-function.ts";
import { EmulatedVf, type VfPlan } from "./emulated-vf.ts";
import type { SriovModel } from "./model.ts";
import { onCardThread } from "./recipes.ts";
import type { CardSpecification } from "./specification.ts";

const LAST_ROUTING_ID = 0xffff;

const log = new LogType("lib.pci");

export interface BusContext {
  /** The card's number among those of its driver. */
  readonly unit: number;
  isTaken(address: string): boolean;
}

/** What a file would make. */
export interface SriovPlan {
  readonly config: IovConfig;
  readonly vfs: readonly VfPlan[];
}

/** Makes and removes the VFs of a modelled card, as iovctl(8) has a kernel do. */
export class Sriov {
  /** The PF's name, such as ice0. */
  readonly device: string;
  readonly schema: IovSchema;
  /** What `ip link` would ask of the PF's driver. */
  readonly admin: VfAdmin = {
    list: async () => (await this.ask(onCardThread("listVfs"))) ?? [],
    configure: (id, changes) => this.ask(onCardThread("configureVf", { id, changes })),
    setBridgeMode: (mode) => this.ask(onCardThread("setBridgeMode", mode)),
    onDeleted: (listener) => {
      this.deletionListeners.add(listener);
      return () => this.deletionListeners.delete(listener);
    },
  };
  private readonly deletionListeners = new Set<() => void>();
  private readonly pf: EmulatedFunction;
  private readonly board: Board;
  private readonly model: SriovModel;
  private readonly specification: CardSpecification;
  private readonly bus: BusContext;
  private made: EmulatedVf[] = [];
  /** Kept, so that a card which is put back has the same VFs, down to their random addresses. */
  private initialPlan: readonly VfPlan[] | undefined;

  /** @internal */
  constructor(pf: EmulatedFunction, board: Board, specification: CardSpecification, bus: BusContext) {
    this.pf = pf;
    this.board = board;
    this.model = board.model.sriov as SriovModel;
    this.specification = specification;
    this.bus = bus;
    this.device = `${this.model.driver}${bus.unit}`;
    this.schema = this.model.schema;
  }

  get vfs(): readonly EmulatedFunction[] {
    return this.made;
  }

  /** Whether this is the PF's name, its path under /dev/iov, or its PCI address. */
  answersTo(device: string): boolean {
    const name = device.trim().toLowerCase();
    return [this.device, `/dev/iov/${this.device}`, this.pf.address, this.pf.address.replace(/^0000:/, "")].includes(
      name,
    );
  }

  /** Checks all of a file, and changes nothing. */
  plan(conf: IovctlConf): SriovPlan {
    const config = this.schema.validate(conf);
    const settings = this.model.settle(config, this.specification.trusted);
    const vfs = config.vfs.map(({ passthrough }, id) => ({
      id,
      address: this.addressOf(id),
      passthrough,
      settings: settings[id],
    }));
    return { config, vfs };
  }

  create(conf: IovctlConf): Promise<void> {
    return this.board.operations.run(() => {
      const { vfs } = this.plan(conf);
      if (!this.pf.plugged) throw new BurstlineError("ENODEV", `${this.device} is unplugged`);
      if (this.made.length > 0)
        throw new BurstlineError("EBUSY", `${this.device} has VFs already: delete them first, with iovctl -D`);
      for (const id of this.specification.trusted)
        if (id >= vfs.length)
          log.warning(`${this.device}: trust=${id} has no effect: the last VF is ${vfs.length - 1}`);
      return this.addVfs(vfs);
    });
  }

  /** A driver that has one of the VFs finds it removed. */
  delete(): Promise<void> {
    return this.board.operations.run(() => {
      if (this.made.length === 0) throw new BurstlineError("ENOENT", `${this.device} has no VFs`);
      return this.removeVfs();
    });
  }

  /** @internal Those of `--emulate`. */
  addInitialVfs(): Promise<void> {
    this.initialPlan ??= this.planInitialVfs();
    return this.addVfs(this.initialPlan);
  }

  /** @internal */
  async removeVfs(): Promise<void> {
    for (const vf of this.made.splice(0)) await vf.pull();
    for (const listener of this.deletionListeners) listener();
  }

  private ask<T>(call: Recipe<T>): Promise<T> {
    return this.board.operations.run(() => {
      if (!this.pf.plugged) throw new BurstlineError("ENODEV", `${this.device} is unplugged`);
      return this.board.thread.call(call);
    });
  }

  private planInitialVfs(): readonly VfPlan[] {
    const { vfs, trusted } = this.specification;
    const countOf = (number: number): unknown => this.schema.pf.num_vfs.parse(String(number));
    if (vfs === 0) {
      for (const id of trusted) within(`trust=${id} needs ${id + 1} VFs`, () => countOf(id + 1));
      return [];
    }
    if (typeof vfs === "number") within("vfs", () => countOf(vfs));
    const conf =
      typeof vfs === "number" ? readIovctlConf([`PF { device = ${this.device}; num_vfs = ${vfs} }`], "vfs") : vfs;
    const plan = this.plan(conf).vfs;
    const stray = trusted.find((id) => id >= plan.length);
    if (stray !== undefined) throw new BurstlineError("EINVAL", `trust=${stray}: the last VF is ${plan.length - 1}`);
    if (!this.answersTo(conf.device))
      log.warning(
        `${conf.devicePlace} has no effect: --emulate gives the file to ${this.device}, at ${this.pf.address}`,
      );
    return plan;
  }

  private async addVfs(plans: readonly VfPlan[]): Promise<void> {
    this.made = plans.map((plan) => new EmulatedVf(this.pf, this.board, this.model, plan));
    try {
      for (const vf of this.made) await vf.insert();
    } catch (error) {
      await this.removeVfs();
      throw error;
    }
  }

  private addressOf(id: number): string {
    const pf = parsePciAddress(this.pf.address);
    const rid = (pf.bus << 8) + (pf.device << 3) + pf.function + this.model.firstVfOffset(pf.function) + id;
    if (rid > LAST_ROUTING_ID) throw new BurstlineError("ENOSPC", `VF ${id} would lie beyond the last PCI bus`);
    const address = formatPciAddress({ ...pf, bus: rid >> 8, device: (rid >> 3) & 0x1f, function: rid & 7 });
    if (this.bus.isTaken(address) && !this.made.some((vf) => vf.address === address))
      throw new BurstlineError("EEXIST", `VF ${id} would be at ${address}, where another modelled function is`);
    return address;
  }
}
