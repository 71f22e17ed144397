import type { MacAddress } from "@burstline/config";
import { arena, type Recipe } from "@burstline/core";
import type { Link, PortSetup, QueueUse, TxQueue } from "@burstline/ethdev";
import type { BondStatus } from "./bond.ts";
import type { LacpConfig } from "./lacp/config.ts";
import { Signal, Tick, Workspace } from "./layout.ts";
import { DelayedLink } from "./link-delay.ts";
import { type BondMember, NO_ADDRESS } from "./member.ts";
import type { BondingMode, BondView, Mode, XmitPolicy } from "./mode.ts";
import { MODES } from "./modes/modes.ts";
import type { BondOptions } from "./options.ts";
import { queueRecipe } from "./recipes.ts";
import { Roster } from "./roster.ts";

interface Host {
  readonly name: string;
  reselect(): Promise<void>;
  linkChanged(): void;
}

/** Which members carry a bond's traffic, and the mode that spreads it over them. */
export class Selection implements BondView {
  readonly name: string;
  readonly reselect: () => Promise<void>;
  readonly roster = new Roster();
  readonly signals = arena.allocate(Signal.Size, { purpose: "a bond" });
  address: MacAddress;
  xmitPolicy: XmitPolicy;
  lacpConfig: LacpConfig;
  active: readonly BondMember[] = [];
  modeName: BondingMode;
  mode: Mode;
  private readonly reported: DelayedLink;
  private monitorPeriod = 0;
  private workspaces: number | undefined;
  private ticker: NodeJS.Timeout | undefined;
  private monitor: NodeJS.Timeout | undefined;

  constructor({ name, reselect, linkChanged }: Host, options: BondOptions) {
    this.name = name;
    this.reselect = reselect;
    this.address = options.mac ?? NO_ADDRESS;
    this.xmitPolicy = options.xmitPolicy;
    this.lacpConfig = options.lacp;
    this.reported = new DelayedLink(options, linkChanged);
    this.modeName = options.mode;
    this.mode = MODES[options.mode](this);
    this.setMonitorPeriod(options.monitorPeriod);
  }

  get present(): BondMember[] {
    return this.roster.members.filter(({ port }) => port !== undefined);
  }

  get primary(): BondMember | undefined {
    return this.roster.primary;
  }

  get started(): boolean {
    return this.workspaces !== undefined;
  }

  get link(): Link {
    const speeds = this.active.map(({ lent }) => lent.link.speed);
    const speed = speeds.length === 0 ? 0 : (this.mode.speed?.(speeds) ?? speeds.reduce((sum, each) => sum + each));
    return { up: this.reported.up, speed, fullDuplex: true, autonegotiated: true };
  }

  status(): BondStatus {
    const { modeName: mode, xmitPolicy, monitorPeriod, present, active, roster } = this;
    const ids = (members: readonly BondMember[]): number[] => members.map(({ lent }) => lent.id);
    const [primary, preferredPrimary] = [roster.primary?.lent.id, roster.preferred?.lent.id];
    return { mode, xmitPolicy, members: ids(present), active: ids(active), primary, preferredPrimary, monitorPeriod };
  }

  workspace(queue: number): number {
    return (this.workspaces as number) + queue * Workspace.Size;
  }

  bySlot<T>(members: readonly BondMember[], make: (member: BondMember) => T): (T | undefined)[] {
    return this.roster.bySlot(members, make);
  }

  txQueueOf(member: BondMember, queue: number, use?: QueueUse): Recipe<TxQueue> {
    return queueRecipe("gatedTx", { inner: member.lent.txQueue(queue, use), gate: this.gateOf(member) });
  }

  setMode(name: BondingMode): void {
    this.mode = MODES[name](this);
    this.modeName = name;
  }

  setMonitorPeriod(milliseconds: number): void {
    const look = (): void => {
      const isNews = (member: BondMember): boolean => member.isUp !== (arena.i32[this.gateOf(member) >> 2] === 1);
      if (this.started && this.present.some(isNews)) void this.reselect();
    };
    clearInterval(this.monitor);
    this.monitorPeriod = milliseconds;
    if (milliseconds > 0) this.monitor = setInterval(look, milliseconds).unref();
  }

  /** The members have started. */
  async start(setup: PortSetup): Promise<void> {
    this.roster.renumber();
    this.workspaces = arena.allocate(Math.max(1, setup.tx.length) * Workspace.Size, { purpose: "a bond's queues" });
    try {
      this.choose();
      await this.mode.start?.(setup);
    } catch (error) {
      this.release();
      throw error;
    }
    this.select();
    this.reported.set(this.active.length > 0);
    if (this.mode.tick) this.ticker = setInterval(() => this.mode.tick?.(), Tick.Milliseconds).unref();
  }

  async stop(): Promise<void> {
    clearInterval(this.ticker);
    try {
      await this.mode.stop?.();
    } finally {
      this.release();
    }
  }

  close(): void {
    this.setMonitorPeriod(0);
    arena.free(this.signals);
  }

  select(): void {
    for (const member of this.roster.members) arena.i32[this.gateOf(member) >> 2] = Number(member.isUp);
    this.choose();
    this.mode.select?.();
    // The mode may have changed its mind about some.
    if (this.mode.carries) this.choose();
    if (this.started) this.reported.follow(this.active.length > 0);
  }

  private choose(): void {
    const { present, mode, started } = this;
    this.active = present.filter((member) => started && member.isUp && (mode.carries?.(member) ?? true));
    this.roster.choosePrimary(present, this.active);
  }

  private release(): void {
    arena.free(this.workspaces as number);
    this.workspaces = undefined;
    this.reported.set(false);
    this.select();
  }

  private gateOf({ slot }: BondMember): number {
    return this.signals + Signal.Gates + 4 * slot;
  }
}
