import type { Range } from "@burstline/linux";

export interface PciIdentity {
  readonly vendor: number;
  readonly device: number;
  readonly subsystemVendor: number;
  readonly subsystemDevice: number;
  /** Class, subclass and interface: 0x020000 is Ethernet. */
  readonly class: number;
}

/** Message-signalled with many vectors or with few, or the pin. */
export type InterruptKind = "msix" | "msi" | "intx";

/** Plain data, which a recipe can carry to an `RxInterrupt`. */
export interface InterruptVector {
  /** An event descriptor, which becomes readable when the card raises the vector. */
  readonly descriptor: number;
  /** The pin stays masked after each interrupt until this event descriptor is written to. Other kinds have none. */
  readonly unmask?: number;
}

/** Each vector serves one party: a listener on the main thread, or one receive queue. */
export interface PciInterrupts {
  readonly kind: InterruptKind;
  /** By the card's numbers for them. There is at least one. */
  readonly vectors: readonly InterruptVector[];
  /** Calls `listener` on the main thread after each interrupt. On the pin it must clear the cause before it returns. */
  listen(vector: number, listener: () => void): void;
  /** Turns them off and closes their descriptors, which no lcore may still have. `release` does this too. */
  disable(): void;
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
   * Lets the card read and write a range of the arena, and no other. A bus address is the address in the arena plus
   * `dmaOffset`. Returns the function that takes the permission back, which must be called before the range is freed.
   */
  mapDma(range: Range): () => void;
  /**
   * What to add to an address in the arena to get its bus address, which may then need 64 bits. It is one number for
   * the whole life of the function, may be negative, and is a multiple of the page size. All that can be mapped has
   * the same high word. It is 0 or absent unless the driver says `addsDmaOffset`.
   */
  readonly dmaOffset?: number;
  /** True if no IOMMU translates its bus addresses. */
  readonly physicalAddresses?: boolean;
  /**
   * Turns on from 1 to `count` vectors, of the first of `kinds` that the function has and the user allows. The default
   * order is MSI-X, MSI, the pin. Undefined if there are none, as with a model: the driver then has to poll. They last
   * through a `reset`. A second call disables those of the first.
   */
  enableInterrupts?(count: number, kinds?: readonly InterruptKind[]): PciInterrupts | undefined;
  /** A function-level reset. */
  reset(): Promise<void>;
  /** Called once if the card is pulled, or if the system wants it back. */
  onRemoved(listener: () => void): void;
  /** Ends bus mastering and DMA, and lets the card go. The bus does this after its driver's `close`. */
  release(): Promise<void>;
}
