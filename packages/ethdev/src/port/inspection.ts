import type { Direction } from "../config/configuration.ts";

/** A queue's ring of descriptors at one moment. The card and the lcore go on meanwhile. */
export interface DescriptorRingState {
  /** In the arena. There are `count` descriptors, of `stride` bytes each. */
  readonly address: number;
  readonly count: number;
  readonly stride: number;
  /** The index of the one that the driver receives from next, or fills next. */
  readonly next: number;
  /** From `next` on, those that hold received data. Before it, those that the card has yet to send. */
  readonly used: number;
  /** The receive descriptors before `next` that the card has not been given back. */
  readonly withheld?: number;
}

/** What a device can show of itself, for diagnosis. Each member is absent where it has nothing to show. */
export interface Inspection {
  /** Masks of `PacketType`, which together have every layer that it can recognize in a received frame. */
  packetTypes?(): readonly number[];
  /** Undefined unless the port is started, and has the queue. */
  descriptorRing?(direction: Direction, id: number): DescriptorRingState | undefined;
  /** All of the card's non-volatile memory. */
  readEeprom?(): Promise<Uint8Array>;
  /** That of the module in the port's cage, with its pages in a row as `ethtool -m raw on` has them. */
  readModuleEeprom?(): Promise<Uint8Array>;
  /** The packages that the card's parser is running, such as Intel's DDP. */
  parserProfiles?(): Promise<readonly { readonly name: string; readonly version: readonly number[] }[]>;
}
