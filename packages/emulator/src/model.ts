// What a modelled card is made of. The model brings the card; this package brings its slot, its thread and its wire.
import type { Args, IovConfig, IovSchema, MacAddress, ValueType } from "@burstline/config";
import type { Burst, Mempool, Poller, Recipe } from "@burstline/core";
import type { TxStatus } from "@burstline/ethdev";
import type { PciIdentity, VfAdmin } from "@burstline/pci-function";

/** Plain data, for the card's thread. */
export interface CardSetup<Values = unknown> {
  readonly address: string;
  readonly mac: MacAddress;
  /** Sixteen hexadecimal digits. */
  readonly serial: string;
  /** The model's own arguments of `--emulate`. */
  readonly args: Values;
  /** The `state` that the model's `keep` gave. */
  readonly kept?: unknown;
  /** The address in the arena of each BAR. They start as zeros, and the driver sees only what is there. */
  readonly bars: readonly number[];
  /** Its host sees every access to a register, and wants the card's `traps`. */
  readonly trapped?: boolean;
  /** The files that its host has at the paths of the model's `firmware`, for a model that plays the kernel's driver too. */
  readonly hostFirmware?: Readonly<Record<string, Uint8Array | undefined>>;
}

/** How the card reaches its host's memory. */
export interface Dma {
  /**
   * The address in the arena of `length` bytes at a bus address, given as two signed words. Zero if the host has not
   * mapped all of them, or has bus mastering off. Ask again at each use. It allocates nothing.
   */
  resolve(low: number, high: number, length: number): number;
}

/** What the card's connector is plugged into. Frames have no CRC. */
export interface Wire {
  /** Has the far end a link? Read it at each poll. */
  readonly linkUp: boolean;
  /**
   * What the card at the far end last gave to `advertise`. A loopback plug or a port can do everything, and gives all
   * ones. Read it at each poll.
   */
  readonly partner: number;
  /** Tells the far end what this card can do, in a word of the model's own making. Zero is silence. */
  advertise(abilities: number): void;
  /** For frames to send. Each of its mbufs holds the largest frame. */
  readonly pool: Mempool;
  receive(burst: Burst): void;
  transmit(burst: Burst): TxStatus;
}

/** What each function of a card has to itself. */
export interface FunctionHost {
  readonly dma: Dma;
  /** Signals one of the function's MSI-X vectors, or else its first. Only a foreign host listens: our drivers poll. */
  interrupt(vector?: number): void;
  /** Clears that bit of its configuration space, as a reset of its PF does to a VF. */
  stopBusMastering?(): void;
}

export interface CardHost extends FunctionHost {
  readonly wire: Wire;
}

/** Plain data, for the card's thread. */
export interface VfSetup<Settings = unknown> {
  readonly id: number;
  readonly settings: Settings;
  readonly bars: readonly number[];
}

/** A virtual function, which its card polls. */
export interface CardVf {
  /** A function-level reset. It has ended all DMA when it returns. */
  reset(): void;
  /** The card must not touch its BARs or its host again. */
  remove(): void;
}

/** A card's registers in BAR 0, with the effects of reading and writing them. `vf` is undefined for the PF's. */
export interface RegisterTraps {
  read(vf: number | undefined, register: number): number;
  write(vf: number | undefined, register: number, value: number): void;
}

/** A powered card, on its own thread. `poll` looks at its registers, its rings and its wire. */
export interface Card extends Pick<Poller, "poll"> {
  /** A function-level reset, which returns when it is done. */
  reset(): void;
  /** Frees every mbuf and block of the arena that it holds. */
  powerOff(): void;
  /** For a model with `faults`. One that takes no value is given 1, and undefined clears it. */
  setFault?(name: string, value: number | undefined): void;
  /** For a model with `sriov`. Every VF is removed before the power goes. */
  addVf?(setup: VfSetup, host: FunctionHost): CardVf;
  /** For a model with `sriov`: the kernel's driver of its PF, as an administrator sees it. */
  readonly vfAdmin?: Omit<VfAdmin, "onDeleted">;
  /** For a model with `msix`, if its setup says `trapped`. */
  readonly traps?: RegisterTraps;
}

export interface FunctionShape {
  readonly identity: PciIdentity;
  /** By the number of the BAR. Zero is one that the function lacks. */
  readonly barSizes: readonly number[];
  /** Its MSI-X table, which a host that traps puts in a BAR of its own. A model without one cannot go into a guest. */
  readonly msix?: { readonly bar: number; readonly vectors: number };
}

/** The card's virtual functions, and the part of a kernel's PF driver that takes their configuration. */
export interface SriovModel<Config extends IovConfig = IovConfig> extends FunctionShape {
  /** iovctl.conf names a PF by this and a number: "ice" gives ice0, ice1 and so on, in order of address. */
  readonly driver: string;
  readonly schema: IovSchema;
  /** How far VF 0's routing id lies after that of its PF, by the PF's function number. The others follow it. */
  firstVfOffset(pfFunction: number): number;
  /** Each VF's `VfSetup.settings`. It throws for what the schema lets through and the card cannot do. */
  settle(config: Config, trusted: readonly number[]): readonly unknown[];
}

/** Something that can be made to go wrong with a card. */
export interface FaultKind {
  readonly help: string;
  /** For one that takes a number, such as a temperature. */
  readonly value?: ValueType<number>;
}

export interface Model<Values = unknown> extends FunctionShape {
  readonly name: string;
  /** For people: "Intel E810-C for QSFP". */
  readonly title: string;
  /** The longest frame on its wire, without the CRC. */
  readonly maxFrame: number;
  readonly args: Args<Values>;
  /** Files of its own making for a driver to load, by their path under the firmware folder. */
  readonly firmware?: Readonly<Record<string, () => Uint8Array>>;
  readonly sriov?: SriovModel;
  readonly faults?: Readonly<Record<string, FaultKind>>;
  /**
   * Called once for each card, for what outlasts its power, such as its flash. `state` is copied to the card's thread
   * at each power-on, so what the card changes must be in shared memory. `release` is called when the card is gone.
   */
  keep?(address: string, args: Values): { readonly state: unknown; release(): void };
  /** The recipe's function gets a `CardHost` after its arguments, and returns with the registers ready to be read. */
  card(setup: CardSetup<Values>): Recipe<Card>;
}

export function defineModel<Values>(model: Model<Values>): Model<Values> {
  return model;
}
