// What a modelled card is made of. The model brings the card; this package brings its slot, its thread and its wire.
import type { Args, MacAddress } from "@burstline/config";
import type { Burst, Mempool, Poller, Recipe } from "@burstline/core";
import type { TxStatus } from "@burstline/ethdev";
import type { PciIdentity } from "../bus/function.ts";

/** Plain data, for the card's thread. */
export interface CardSetup<Values = unknown> {
  readonly address: string;
  readonly mac: MacAddress;
  /** The model's own arguments of `--emulate`. */
  readonly args: Values;
  /** The address in the arena of each BAR. They start as zeros, and the driver sees only what is there. */
  readonly bars: readonly number[];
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
  /** For frames to send. Each of its mbufs holds the largest frame. */
  readonly pool: Mempool;
  receive(burst: Burst): void;
  transmit(burst: Burst): TxStatus;
}

export interface CardHost {
  readonly dma: Dma;
  readonly wire: Wire;
  /** Signals the function's interrupt. Only a foreign host listens: our drivers poll. */
  interrupt(): void;
}

/** A powered card, on its own thread. `poll` looks at its registers, its rings and its wire. */
export interface Card extends Pick<Poller, "poll"> {
  /** A function-level reset, which returns when it is done. */
  reset(): void;
  /** Frees every mbuf and block of the arena that it holds. */
  powerOff(): void;
}

export interface Model<Values = unknown> {
  readonly name: string;
  /** For people: "Intel E810-C for QSFP". */
  readonly title: string;
  readonly identity: PciIdentity;
  readonly barSizes: readonly number[];
  /** The longest frame on its wire, without the CRC. */
  readonly maxFrame: number;
  readonly args: Args<Values>;
  /** Files of its own making for a driver to load, by their path under the firmware folder. */
  readonly firmware?: Readonly<Record<string, () => Uint8Array>>;
  /** The recipe's function gets a `CardHost` after its arguments, and returns with the registers ready to be read. */
  card(setup: CardSetup<Values>): Recipe<Card>;
}

export function defineModel<Values>(model: Model<Values>): Model<Values> {
  return model;
}
