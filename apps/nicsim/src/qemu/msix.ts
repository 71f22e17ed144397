import type { ConfigSpace } from "./config-space.ts";

const CAPABILITY = 0x70;
const ID = 0x11;
const ENABLED = 1 << 31;
const ALL_MASKED = 1 << 30;
/** The words of a vector's entry. */
const Entry = { ADDRESS_LOW: 0, ADDRESS_HIGH: 1, DATA: 2, CONTROL: 3, WORDS: 4 } as const;
const MASKED = 1;
const SMALLEST_TABLE = 8192;

/** Writes a word to the guest's bus. False if that has to be tried again. */
export type MessageWriter = (address: number, data: number) => boolean;

/** A function's MSI-X capability and its BAR: the table in the first half, and the pending bits in the second. */
export class Msix {
  readonly barSize: number;
  private readonly config: ConfigSpace;
  private readonly writeMessage: MessageWriter;
  private readonly table: Uint32Array;
  private readonly pending = new Set<number>();

  constructor(config: ConfigSpace, bar: number, vectors: number, writeMessage: MessageWriter) {
    this.config = config;
    this.writeMessage = writeMessage;
    this.table = new Uint32Array(Entry.WORDS * vectors);
    this.barSize = 2 * Math.max(SMALLEST_TABLE, 2 ** Math.ceil(Math.log2(this.table.byteLength)));
    config.addCapability(CAPABILITY, ID, vectors - 1);
    config.allow(CAPABILITY, ENABLED | ALL_MASKED);
    config.set(CAPABILITY + 4, bar);
    config.set(CAPABILITY + 8, (this.barSize / 2) | bar);
    this.reset();
  }

  read(offset: number): number {
    if (offset < this.barSize / 2) return this.table[offset / 4] ?? 0;
    const word = (offset - this.barSize / 2) / 4;
    return [...this.pending].reduce((bits, vector) => (vector >> 5 === word ? bits | (1 << vector) : bits), 0);
  }

  write(offset: number, value: number): void {
    if (offset < this.table.byteLength) this.table[offset / 4] = value;
  }

  signal(vector: number): void {
    if (this.config.readConfig(CAPABILITY) & ENABLED && vector * Entry.WORDS < this.table.length)
      this.pending.add(vector);
  }

  sendPending(): void {
    const { config, pending } = this;
    if (pending.size === 0 || !config.isBusMaster) return;
    if ((config.readConfig(CAPABILITY) & (ENABLED | ALL_MASKED)) !== ENABLED) return;
    for (const vector of pending) {
      const entry = this.table.subarray(vector * Entry.WORDS);
      const address = entry[Entry.ADDRESS_HIGH] * 2 ** 32 + entry[Entry.ADDRESS_LOW];
      if (!(entry[Entry.CONTROL] & MASKED) && this.writeMessage(address, entry[Entry.DATA])) pending.delete(vector);
    }
  }

  reset(): void {
    this.table.set(this.table.map((_, word) => (word % Entry.WORDS === Entry.CONTROL ? MASKED : 0)));
    this.pending.clear();
  }
}
