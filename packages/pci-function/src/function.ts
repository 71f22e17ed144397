import type { Range } from "@burstline/linux";

export interface PciIdentity {
  readonly vendor: number;
  readonly device: number;
  readonly subsystemVendor: number;
  readonly subsystemDevice: number;
  /** Class, subclass and interface: 0x020000 is Ethernet. */
  readonly class: number;
}

/** All that a driver has of its card. It is the same for a real one and for a model. */
export interface PciFunction {
  /** In full, as 0000:18:00.0. */
  readonly address: string;
  readonly identity: PciIdentity;
  /** An aligned word of the configuration space. All ones once the card has gone. */
  readConfig(offset: number): number;
  writeConfig(offset: number, value: number): void;
  /** Where a BAR's registers lie in the arena, for `mmio`. */
  bar(index: number): Range;
  /**
   * Lets the card read and write a range of the arena, and no other. A bus address is the same number as the address
   * in the arena. Returns the function that takes the permission back.
   */
  mapDma(range: Range): () => void;
  /** A function-level reset. */
  reset(): Promise<void>;
  /** Called once if the card is pulled, or if the system wants it back. */
  onRemoved(listener: () => void): void;
  /** Ends bus mastering and DMA, and lets the card go. The bus does this after its driver's `close`. */
  release(): Promise<void>;
}
