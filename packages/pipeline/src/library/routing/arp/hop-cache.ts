import { arena } from "@burstline/core";
import type { Output } from "../../../stage/stage-burst.ts";

const { view } = arena;

const INDEX_BITS = 10;

enum Word {
  Address,
  Port,
  Era,
  Output,
  MaxLength,
  /** Three words: the frame's two MAC addresses. */
  Macs,
  Count = 8,
}

/** What is needed to send to the next hops of late, so that most packets never get as far as the shared table. */
export class HopCache {
  private readonly words = new Int32Array(Word.Count << INDEX_BITS);
  private era = 1;

  clear(): void {
    this.era = (this.era + 1) | 0;
  }

  /** The one place where this next hop can be. */
  placeOf(port: number, address: number): number {
    return (Math.imul(address ^ (port << 20), 0x9e3779b1) >>> (32 - INDEX_BITS)) * Word.Count;
  }

  has(place: number, port: number, address: number): boolean {
    const { words } = this;
    return (
      words[place + Word.Address] === address &&
      words[place + Word.Port] === port &&
      words[place + Word.Era] === this.era
    );
  }

  /** `macs` is the address of twelve bytes. */
  put(place: number, port: number, address: number, output: Output, maxLength: number, macs: number): void {
    const { words } = this;
    words[place + Word.Address] = address;
    words[place + Word.Port] = port;
    words[place + Word.Era] = this.era;
    words[place + Word.Output] = output;
    words[place + Word.MaxLength] = maxLength;
    for (let word = 0; word < 3; word++) words[place + Word.Macs + word] = view.getInt32(macs + 4 * word, true);
  }

  output(place: number): Output {
    return this.words[place + Word.Output] as Output;
  }

  /** Of an untagged frame. */
  maxLength(place: number): number {
    return this.words[place + Word.MaxLength];
  }

  writeMacs(place: number, frame: number): void {
    view.setInt32(frame, this.words[place + Word.Macs], true);
    view.setInt32(frame + 4, this.words[place + Word.Macs + 1], true);
    view.setInt32(frame + 8, this.words[place + Word.Macs + 2], true);
  }
}
