import { BurstlineError, type Devargs, type EalOptions, parseDevargs } from "@burstline/config";
import { describeNoEffect } from "@burstline/config/internal";
import { LogType } from "@burstline/core";
import { type Driver, type LazyDriver, type PortMaker, Ports } from "@burstline/ethdev";
import { type EmulatedCard, Emulator, type LazyPciDrivers, type Models, PciBus, type PciDriver } from "@burstline/pci";
import { loadSysctlFiles } from "./sysctl-files.ts";

const log = new LogType("lib.eal");

type ForPci = PciDriver | LazyPciDrivers;
type ForEmulate = { readonly models: Models };

/** A driver of virtual or PCI devices, loaded or not, or some cards that `--emulate` can name. */
export type RuntimeDriver = Driver | PortMaker | LazyDriver | ForPci | ForEmulate;

const isForPci = (driver: RuntimeDriver): driver is ForPci => "matches" in driver || "vendor" in driver;
const isForEmulate = (driver: RuntimeDriver): driver is ForEmulate => "models" in driver;

/** Where devices are found: the virtual ones, the machine's PCI functions, and modelled cards. */
export class Buses {
  readonly registry: Ports;
  readonly pci: PciBus;
  readonly cards: EmulatedCard[] = [];
  private readonly eal: EalOptions;
  private readonly models: Models;
  private emulator: Emulator | undefined;

  constructor(eal: EalOptions, drivers: readonly RuntimeDriver[]) {
    this.eal = eal;
    this.models = Object.assign({}, ...drivers.filter(isForEmulate).map(({ models }) => models));
    this.registry = new Ports(drivers.flatMap((driver) => (isForPci(driver) || isForEmulate(driver) ? [] : driver)));
    // `--no-pci` hides the machine's own functions. Modelled cards are there only by request, so they stay.
    this.pci = new PciBus(this.registry, {
      drivers: drivers.filter(isForPci),
      cards: this.cards,
      host: !eal.noPci,
      firmwareDirectory: eal.firmwareDirectory,
      vfio: { ...eal.vfio, megabytes: eal.memoryMb },
    });
  }

  async plugInCards(signal: AbortSignal, warn: (warning: Error) => void): Promise<void> {
    if (this.emulator) return;
    const idle = await loadSysctlFiles(this.pci, this.eal.sysctlFiles ?? [], signal);
    if (idle.length > 0) warn(new BurstlineError("ENOTSUP", describeNoEffect(idle)));
    this.emulator = await Emulator.start(this.eal.emulate, this.models, this.registry, undefined, signal);
    this.cards.push(...this.emulator.cards);
  }

  /** What the EAL options name. PCI devices come first, as in DPDK, so that a virtual device can take one over. */
  async devices({ scan }: { readonly scan: boolean }): Promise<Devargs[]> {
    const { devices } = this.eal;
    const onPci = devices.count("allowed") > 0 ? this.allowed() : scan ? await this.unblocked() : [];
    return [...onPci, ...devices.entries("vdev")];
  }

  /**
   * As in DPDK, a function that cannot be used costs a warning, and the other ports go on. The user's own mistakes are
   * thrown: wrong arguments, and a modelled card that its driver refuses.
   */
  async leaveOut({ bus, name, args }: Devargs, error: unknown): Promise<void> {
    if (bus !== "pci" || !(error instanceof BurstlineError) || error.code === "EINVAL") throw error;
    if (this.pci.modelled(name) && (await this.pci.hasDriver(name, args))) throw error;
    log.warning(`EAL: Requested device ${name} cannot be used: ${error.message.replace(`${name}: `, "")}`);
  }

  /** The cards' ports must have been closed. */
  async close(): Promise<void> {
    this.cards.length = 0;
    await this.emulator?.close();
  }

  private allowed(): Devargs[] {
    const cause = this.eal.noPci ? "--no-pci is given" : "there is no such PCI device";
    const listed = [...this.eal.devices.entries("pci")];
    const absent = listed.filter(({ name }) => !this.pci.identify(name));
    for (const { name } of absent) log.warning(`EAL: Warning: ${name} is left out: ${cause}`);
    return listed.filter((device) => !absent.includes(device));
  }

  private async unblocked(): Promise<Devargs[]> {
    const blocked = [...this.eal.devices.entries("pci")].map(({ name }) => name);
    return (await this.pci.scan()).filter((name) => !blocked.includes(name)).map((name) => parseDevargs(name));
  }
}
