import { arena, ethernet } from "@burstline/core";
import type { Output } from "@burstline/graph";
import { Cached, HASH_FACTOR, INDEX_BITS, PORT_SHIFT } from "../layout.ts";

const { i32 } = arena;

const read = (place: number, field: Cached): number => i32[(place + field) >> 2];

function copyMacs(to: number, from: number): void {
  ethernet.copyAddress(ethernet.destination(to), ethernet.destination(from));
  ethernet.copyAddress(ethernet.source(to), ethernet.source(from));
}

/** What is needed to send to the next hops of late, so that most packets never get as far as the shared table. */
export class HopCache {
  readonly address: number;
  /** Entries from any other are void. */
  era = 1;

  constructor(allocate: (bytes: number) => number) {
    this.address = allocate(Cached.Size << INDEX_BITS);
  }

  clear(): void {
    this.era = (this.era + 1) | 0 || 1;
  }

  /** The one place where this next hop can be. */
  placeOf(port: number, address: number): number {
    return this.address + (Math.imul(address ^ (port << PORT_SHIFT), HASH_FACTOR) >>> (32 - INDEX_BITS)) * Cached.Size;
  }

  has(place: number, port: number, address: number): boolean {
    return (
      read(place, Cached.Address) === address &&
      read(place, Cached.Port) === port &&
      read(place, Cached.Era) === this.era
    );
  }

  /** `macs` is the address of twelve bytes. */
  put(place: number, port: number, address: number, output: Output, maxLength: number, macs: number): void {
    i32[(place + Cached.Address) >> 2] = address;
    i32[(place + Cached.Port) >> 2] = port;
    i32[(place + Cached.Era) >> 2] = this.era;
    i32[(place + Cached.Output) >> 2] = output;
    i32[(place + Cached.MaxLength) >> 2] = maxLength;
    copyMacs(place + Cached.Macs, macs);
  }

  output(place: number): Output {
    return read(place, Cached.Output) as Output;
  }

  maxLength(place: number): number {
    return read(place, Cached.MaxLength);
  }

  writeMacs(place: number, frame: number): void {
    copyMacs(frame, place + Cached.Macs);
  }
}
