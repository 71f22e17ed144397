import { arena } from "@burstline/core";

const { i32 } = arena;

/**
 * Turns addresses in the arena into the card's, for a driver that says `addsDmaOffset`. Make one from the function's
 * `dmaOffset`, which a recipe can carry to a queue. Only `of` may allocate.
 */
export class BusAddresses {
  /** The offset's two words, signed, for a kernel of the driver's own. */
  readonly offsetLow: number;
  readonly offsetHigh: number;

  constructor(dmaOffset = 0) {
    this.offsetLow = dmaOffset | 0;
    this.offsetHigh = Math.floor(dmaOffset / 2 ** 32) | 0;
  }

  /** The whole bus address, for the control path. */
  of(address: number): number {
    return this.offsetHigh * 2 ** 32 + (this.offsetLow >>> 0) + address;
  }

  /** Its low word, signed. */
  low(address: number): number {
    return (this.offsetLow + address) | 0;
  }

  /** Its high word. */
  high(address: number): number {
    // The address is below 2^31, so the sum carries only from a negative word to one that is not.
    return (this.offsetHigh + ((this.offsetLow & ~this.low(address)) >>> 31)) | 0;
  }

  /** Writes it, as 64 little-endian bits, into the arena at `at`. */
  store(at: number, address: number): void {
    i32[at >> 2] = this.low(address);
    i32[(at >> 2) + 1] = this.high(address);
  }
}
