import { BurstlineError, quote, suggest, within } from "@burstline/config";
import { Lcore, LogType, type Mempool, type Poller, type Recipe } from "@burstline/core";
import { Serializer } from "@burstline/ethdev/kit";
import type { Cable } from "./cables.ts";
import { EmulatedFunction } from "./emulated-function.ts";
import type { FaultKind } from "./model.ts";
import { onCardThread } from "./recipes.ts";
import type { ForeignHost, SlotMemory } from "./slot-memory.ts";
import type { CardSpecification } from "./specification.ts";
import { type BusContext, Sriov } from "./sriov.ts";

/** Apart from any lcore that a user can name. */
const FIRST_THREAD_ID = 10_000;

const log = new LogType("lib.pci");

let threads = 0;

interface CardContext extends BusContext {
  readonly cable: Cable;
  readonly pool: Mempool;
  readonly host: ForeignHost | undefined;
  readonly kept: unknown;
}

/** A modelled card in its slot. It runs on a thread of its own, with all of its VFs. */
export class EmulatedCard extends EmulatedFunction {
  readonly passthrough = false;
  /** Undefined if the model has no VFs, or if its schema is faulty. */
  readonly sriov: Sriov | undefined;
  private readonly specification: CardSpecification;
  private readonly cable: Cable;
  private readonly pool: Mempool;
  private readonly injected = new Map<string, number>();
  private readonly kept: unknown;

  /** @internal */
  constructor(specification: CardSpecification, { cable, pool, host, kept, ...bus }: CardContext) {
    const { address, model, serial, pcie } = specification;
    const thread = new Lcore(FIRST_THREAD_ID + threads++);
    super(
      { model, host, thread, operations: new Serializer() },
      { address, identity: model.identity, barSizes: model.barSizes, serial, pcie },
    );
    this.specification = specification;
    this.cable = cable;
    this.pool = pool;
    this.kept = kept;
    const faults = model.sriov?.schema.errors.join("; ");
    if (faults) log.error(`${address}: SR-IOV is off, because the model's schema is faulty: ${faults}`);
    this.sriov = faults === "" ? new Sriov(this, this.board, specification, bus) : undefined;
    cable.watch(() => this.connect());
    thread.once("died", (cause) => {
      log.error(`${address}: the model has failed, and is as good as unplugged: ${cause.message}`);
      void this.unplug();
    });
  }

  get description(): string {
    return `${this.model.title}, wired to ${this.cable.title}`;
  }

  /** Itself, and the VFs that it has now. */
  get functions(): EmulatedFunction[] {
    return [this, ...(this.sriov?.vfs ?? [])];
  }

  /** The faults that it has now, with their values. */
  get faults(): ReadonlyMap<string, number> {
    return this.injected;
  }

  /** One of the model's `faults`, as `NAME`, or `NAME=VALUE`. It lasts until it is cleared or the card is pulled. */
  async inject(fault: string): Promise<void> {
    const [given, text] = fault.split(/=(.*)/s);
    const [name, { value }] = this.faultNamed(given);
    if (!value && text !== undefined) throw new BurstlineError("EINVAL", `${name} takes no value`);
    if (value && text === undefined) throw new BurstlineError("EINVAL", `give ${name}=VALUE, with ${value.expects}`);
    await this.setFault(name, value ? within(name, () => value.parse(text)) : 1);
  }

  /** With no name, all of them. */
  async clear(fault?: string): Promise<void> {
    const names = fault === undefined ? [...this.injected.keys()] : [this.faultNamed(fault)[0]];
    for (const name of names) await this.setFault(name, undefined);
  }

  /**
   * For a host that traps. The recipe is followed on the card's thread, with the `Card` and a function that resets a VF
   * after its arguments. Its poller has to poll the card, until the power goes.
   */
  async runUnder(host: Recipe<Poller>): Promise<void> {
    await this.board.thread.call(onCardThread("runUnder", host));
  }

  /** @internal */
  override async insert(): Promise<void> {
    if (this.plugged) return;
    await this.connect();
    await super.insert();
    await this.cable.setPowered(true);
    await this.sriov?.addInitialVfs();
  }

  /** @internal */
  override async pull(): Promise<void> {
    if (!this.plugged) return;
    await this.sriov?.removeVfs();
    await super.pull();
    this.injected.clear();
    await this.cable.setPowered(false);
  }

  /** @internal It must be unplugged, and so must the card at the far end of its cable. */
  async destroy(): Promise<void> {
    await this.cable.close();
    await this.board.thread.stop();
  }

  /** @internal */
  protected powerOn({ bars, access }: SlotMemory): Recipe<unknown> {
    const { address, mac, serial, args } = this.specification;
    const { host } = this.board;
    const paths = Object.keys(this.model.firmware ?? {});
    const hostFirmware = Object.fromEntries(paths.map((path) => [path, host?.firmware?.(path)]));
    const setup = { address, mac, serial, args, kept: this.kept, trapped: host?.traps, hostFirmware };
    const card = this.model.card({ ...setup, bars: bars.map((bar) => bar.address) });
    return onCardThread("powerOn", { card, access, pool: this.pool.address });
  }

  /** @internal */
  protected powerOff(): Recipe<unknown> {
    return onCardThread("powerOff");
  }

  /** @internal */
  protected functionReset(): Recipe<unknown> {
    return onCardThread("reset");
  }

  private faultNamed(text: string): [string, FaultKind] {
    const { faults = {} } = this.model;
    const name = text.toLowerCase();
    if (Object.hasOwn(faults, name)) return [name, faults[name]];
    const names = Object.keys(faults);
    const hint = suggest(name, names) || ".";
    throw new BurstlineError("EINVAL", `unknown fault ${quote(text)}${hint} Valid: ${names.join(", ") || "none"}`);
  }

  private setFault(name: string, value: number | undefined): Promise<void> {
    const { operations, thread } = this.board;
    return operations.run(async () => {
      if (!this.plugged) throw new BurstlineError("ENODEV", `${this.address} is unplugged`);
      await thread.call(onCardThread("setFault", { name, value }));
      if (value === undefined) this.injected.delete(name);
      else this.injected.set(name, value);
    });
  }

  private async connect(): Promise<void> {
    const { thread } = this.board;
    if (thread.alive) await thread.call(onCardThread("connect", this.cable.ends()));
  }
}
