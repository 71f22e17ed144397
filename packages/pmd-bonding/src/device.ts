import { isDeepStrictEqual } from "node:util";
import { BurstlineError, within } from "@burstline/config";
import type { Recipe } from "@burstline/core";
import type {
  Device,
  DeviceTotals,
  Link,
  Port,
  PortSettings,
  PortSetup,
  PortView,
  Probe,
  QueueSetup,
  QueueUse,
  RxQueue,
  TxQueue,
} from "@burstline/ethdev";
import { CompositeDevice } from "@burstline/ethdev/kit";
import { checkAdmission, refuseStacking } from "./admission.ts";
import { Bond, type BondChanges, type BondControl, type BondStatus } from "./bond.ts";
import { changedLacpConfig } from "./lacp/config.ts";
import type { LacpStatus } from "./lacp/status.ts";
import { log } from "./log.ts";
import { type BondMember, NO_ADDRESS } from "./member.ts";
import type { BondingMode } from "./mode.ts";
import { type BondOptions, checkChanges, findPort, resolveNames } from "./options.ts";
import { Selection } from "./selection.ts";
import { BondTotals } from "./totals.ts";

type BondProbe = Omit<Probe<unknown>, "args">;

/** Takes ports in and gives them back, and keeps each set as the mode wants it. */
export class BondDevice extends CompositeDevice<BondMember> implements BondControl {
  private readonly bond = new Bond(this);
  private readonly host: BondProbe;
  private readonly selection: Selection;
  private readonly sums = new BondTotals();
  private readonly unwatch = new Map<BondMember, () => void>();
  private outer: PortView | undefined;
  /** What the devargs name, until it has all been found. */
  private awaited: Pick<BondOptions, "members" | "primary"> | undefined;
  private isAddressGiven: boolean;
  private announced: BondStatus | undefined;

  private constructor(probe: BondProbe, options: BondOptions) {
    super(probe);
    this.host = probe;
    const host = { name: probe.name, reselect: () => this.reselect(), linkChanged: probe.events.linkChanged };
    this.selection = new Selection(host, options);
    this.awaited = options;
    this.isAddressGiven = options.mac !== undefined;
  }

  /** A member may come after its bond on a command line. Then they are all taken when the bond is configured. */
  static async create(probe: BondProbe, options: BondOptions): Promise<BondDevice> {
    const device = new BondDevice(probe, options);
    try {
      if (options.members.every((name) => findPort(probe.ports, name))) await device.inTurn(() => device.takeAwaited());
    } catch (error) {
      await device.close();
      throw error;
    }
    return device;
  }

  override get extras(): Bond {
    return this.bond;
  }

  override get settings(): Device["settings"] {
    return { ...super.settings, macAddress: this.selection.address };
  }

  override onAttached(port: PortView): void {
    this.outer = port;
    super.onAttached(port);
  }

  override link(): Link {
    return this.selection.link;
  }

  override configure(): Promise<void> {
    return this.takeAwaited();
  }

  override async start(setup: PortSetup): Promise<void> {
    this.adoptAddress(this.selection.primary);
    await this.align();
    await super.start(setup);
    await this.selection.start(setup).catch(async (error) => {
      await super.stop();
      throw error;
    });
    this.select();
  }

  override async stop(): Promise<void> {
    try {
      await this.selection.stop();
    } finally {
      await super.stop();
    }
  }

  override async close(): Promise<void> {
    await super.close();
    this.selection.close();
  }

  override rxQueue(queue: QueueSetup, use?: QueueUse): Recipe<RxQueue> {
    return this.selection.mode.rxQueue?.(queue, use) ?? super.rxQueue(queue, use);
  }

  override txQueue(queue: QueueSetup, use?: QueueUse): Recipe<TxQueue> {
    return this.selection.mode.txQueue(queue, use);
  }

  override totals(): DeviceTotals {
    return this.sums.sum();
  }

  status(): BondStatus {
    return this.selection.status();
  }

  lacp(): LacpStatus {
    const { lacpConfig, mode } = this.selection;
    return { config: { ...lacpConfig }, members: mode.lacpMembers?.() ?? [] };
  }

  add(port: Port): Promise<void> {
    return this.operate(() => this.take(port));
  }

  async drop(port: Port): Promise<void> {
    const member = await this.operate(async () => this.selection.roster.find(port));
    await this.selection.mode.withdraw?.(member);
    await this.leave(member);
    await this.inTurn(() => this.align());
  }

  change(changes: BondChanges): Promise<void> {
    const { selection } = this;
    const { mode, xmitPolicy, primary, monitorPeriod } = changes;
    return this.operate(async () => {
      checkChanges(changes);
      const lacpConfig = changedLacpConfig(selection.lacpConfig, changes.lacp ?? {});
      const preferred = primary && selection.roster.find(primary);
      if (mode !== undefined && mode !== selection.modeName) await this.changeMode(mode);
      selection.lacpConfig = lacpConfig;
      if (xmitPolicy !== undefined) selection.xmitPolicy = xmitPolicy;
      if (monitorPeriod !== undefined) selection.setMonitorPeriod(monitorPeriod);
      if (preferred) selection.roster.preferred = preferred;
      await this.reselect();
      await this.align();
    });
  }

  protected get members(): readonly BondMember[] {
    return this.selection.roster.members;
  }

  protected override get receivers(): readonly BondMember[] {
    return this.selection.mode.receivers?.() ?? this.present;
  }

  /** The port's firmware version and burst mode are its primary's. */
  protected override get transmitters(): readonly BondMember[] {
    const { primary } = this.selection;
    return primary ? [primary] : [];
  }

  protected override settingsFor(member: BondMember, settings: Partial<PortSettings>): Partial<PortSettings> {
    const { mode, primary } = this.selection;
    const { macAddress: _, promiscuous, allMulticast, ...others } = settings;
    const listens = !mode.listensOnPrimary || member === primary;
    const told = {
      ...others,
      ...(listens && promiscuous !== undefined && { promiscuous }),
      ...(listens && allMulticast !== undefined && { allMulticast }),
    };
    return mode.settingsFor?.(member, told) ?? told;
  }

  protected override async set(change: Partial<PortSettings>): Promise<void> {
    if (change.macAddress === undefined) return super.set(change);
    const { selection } = this;
    const before = selection.address;
    selection.address = change.macAddress;
    try {
      for (const member of this.present) for (const setting of this.addressesOf(member)) await member.lent.set(setting);
    } catch (error) {
      selection.address = before;
      await this.align();
      throw error;
    }
    this.isAddressGiven = true;
  }

  protected override select(): void {
    const { selection, announced } = this;
    selection.select();
    const status = selection.status();
    if (isDeepStrictEqual(status, announced)) return;
    this.announced = status;
    if (status.primary !== announced?.primary && selection.mode.listensOnPrimary) {
      if (selection.active.length > 0) log.info(`${this.host.name}: the primary is now port ${status.primary}`);
      void this.inTurn(() => this.align());
    }
    // A listener that throws must not keep the lcores from their new queues.
    queueMicrotask(() => this.bond.emit("change", status));
  }

  protected override onLeft(member: BondMember): void {
    this.unwatch.get(member)?.();
    this.unwatch.delete(member);
    this.sums.remove(member.lent);
    this.selection.roster.strike(member);
    if (this.members.length === 0 && !this.running) this.adoptAddress(undefined);
  }

  protected onFailed({ lent }: BondMember, error: Error): void {
    log.warning(`${this.host.name}: port ${lent.id} leaves the bond: ${error.message}`);
  }

  private operate<T>(work: () => Promise<T>): Promise<T> {
    return this.inTurn(() =>
      within(this.host.name, () => {
        if (this.closed) throw new BurstlineError("ENODEV", "it is closed");
        return work();
      }),
    );
  }

  private async takeAwaited(): Promise<void> {
    const { awaited, host, selection } = this;
    if (!awaited) return;
    const { ports, primary } = resolveNames(host.ports, awaited);
    for (const port of ports) if (port.owner !== host.name) await this.take(port);
    selection.roster.preferred = primary && selection.roster.find(primary);
    this.awaited = undefined;
    this.select();
    this.adoptAddress(selection.primary);
    await this.align();
  }

  private async take(port: Port): Promise<void> {
    const { selection, host, sums } = this;
    checkAdmission(host, selection.modeName, port);
    const member = selection.roster.enter(port);
    const wasStarted = port.state === "started";
    try {
      await port.stop();
      sums.add(port);
      // A port that is stopped or held down tells the users of its queues first, and of its link only afterwards.
      const onChange = async (): Promise<void> => {
        this.select();
        sums.note(port);
      };
      this.unwatch.set(member, port.use(onChange));
      await this.join(member, port, { hasTurn: true });
    } catch (error) {
      this.onLeft(member);
      if (wasStarted) await port.start().catch(() => {});
      throw error;
    }
    if (this.members.length === 1 && (!this.running || selection.address === NO_ADDRESS)) this.adoptAddress(member);
    await this.align();
  }

  private async changeMode(mode: BondingMode): Promise<void> {
    if (this.running) throw new BurstlineError("EBUSY", "stop it before you change its mode");
    refuseStacking(
      mode,
      this.present.map(({ lent }) => lent),
    );
    this.selection.setMode(mode);
  }

  /** Unless it was given one, the bond has this member's own address. */
  private adoptAddress(member: BondMember | undefined): void {
    if (this.isAddressGiven) return;
    this.selection.address = member?.ownAddress ?? NO_ADDRESS;
    this.host.events.settingsChanged({ macAddress: this.selection.address });
  }

  /** In an order in which the bond's address is never both a member's main one and a further one. */
  private addressesOf(member: BondMember): Partial<PortSettings>[] {
    const { mode, address } = this.selection;
    const main = { macAddress: mode.addressOf?.(member) ?? address };
    const further = this.settingsFor(member, { extraMacAddresses: this.outer?.settings.extraMacAddresses ?? [] });
    return main.macAddress === address ? [further, main] : [main, further];
  }

  /** Gives each member the settings that depend on its role. One that cannot take them still carries traffic. */
  private async align(): Promise<void> {
    const { promiscuous, allMulticast, multicastAddresses = [] } = { ...this.settings, ...this.outer?.settings };
    for (const member of this.present) {
      const wanted = this.settingsFor(member, { promiscuous, allMulticast, multicastAddresses });
      const oneByOne = Object.entries(wanted).map(([name, value]) => ({ [name]: value }));
      for (const setting of [...this.addressesOf(member), ...oneByOne]) {
        await member.lent.set(setting).catch((error: BurstlineError) => {
          if (error.code === "ENODEV" || member.refusals.has(error.message)) return;
          member.refusals.add(error.message);
          log.warning(`${this.host.name}: ${error.message}`);
        });
      }
    }
  }
}
