import { BurstlineError, type Ipv4Prefix, type Ipv6Prefix } from "@burstline/config";
import { arena, type Burst, ipv4 } from "@burstline/core";
import { checkHandle } from "@burstline/core/internal";
import { after, unchanged } from "../sharing.ts";
import { leafValue, rootIndex } from "./entries.ts";
import { lpmKernels } from "./kernels.ts";
import { Header, NODE_BITS, NODE_MASK, ROOT_BITS_MASK } from "./layout.ts";
import { createTrie, Trie } from "./trie.ts";

const { i32, u8, view } = arena;

const versionOf = (table: number): number => i32[(table + Header.Version) >> 2];
const rootOf = (table: number, version: number): number => i32[((table + Header.Root) >> 2) + after(version)];

/** Any thread may change a table while others look up in it. To use it on another thread, send `address`. */
abstract class PrefixTable<Prefix extends { readonly length: number }> {
  readonly address: number;
  private readonly trie: Trie;

  protected constructor(address: number, words: number) {
    this.address = address;
    this.trie = new Trie(address, words);
  }

  /** The number of routes. */
  get size(): number {
    return this.trie.size;
  }

  /** Gives a prefix a value from 0 to 8,000,000. False if it had one already, which this one has replaced. */
  add(prefix: Prefix, value: number): boolean {
    return this.about(prefix).add(prefix.length, value);
  }

  /** False if there was no such route. */
  delete(prefix: Prefix): boolean {
    return this.about(prefix).delete(prefix.length);
  }

  /** The value of exactly this prefix, or -1. It waits for writers, so it is not for packets. */
  get(prefix: Prefix): number {
    return this.about(prefix).get(prefix.length);
  }

  /** Gives the memory back to the arena. No thread may use the table any more. */
  destroy(): void {
    this.trie.destroy();
  }

  protected abstract writeKey(prefix: Prefix, key: Int32Array): void;

  private about(prefix: Prefix): Trie {
    this.writeKey(prefix, this.trie.key);
    return this.trie;
  }
}

/** Longest-prefix match for IPv4. */
export class Lpm extends PrefixTable<Ipv4Prefix> {
  private readonly kernels = lpmKernels();

  static create(): Lpm {
    return Lpm.at(createTrie());
  }

  static at(address: number): Lpm {
    return new Lpm(checkHandle("Lpm", address), 1);
  }

  /** The value of the longest prefix that holds this address, signed or not, or -1. */
  lookup(destination: number): number {
    for (;;) {
      const version = versionOf(this.address);
      const root = rootOf(this.address, version);
      let shift = 32 - (root & ROOT_BITS_MASK);
      let entry = i32[rootIndex(root) + (destination >>> shift)];
      for (; entry < 0; shift -= NODE_BITS) entry = i32[~entry + ((destination >> (shift - NODE_BITS)) & NODE_MASK)];
      if (unchanged(this.address + Header.Version, version, entry)) return leafValue(entry);
    }
  }

  /**
   * `lookup` of each packet's destination, but faster, because their cache misses overlap. It writes a word for each at
   * the address `values`. A packet that is not IPv4 gets -1.
   */
  lookupBurst(burst: Burst, values: number): void {
    if (this.kernels.lookUpRoutes(this.address, burst.table, burst.count, values) !== 0) return;
    for (let index = 0; index < burst.count; index++) {
      const header = ipv4.of(burst.at(index));
      i32[(values >> 2) + index] = header === 0 ? -1 : this.lookup(ipv4.destination(header) | 0);
    }
  }

  protected writeKey({ address }: Ipv4Prefix, key: Int32Array): void {
    if (typeof address !== "number") throw new BurstlineError("EINVAL", "make an IPv4 prefix with parseIpv4Prefix");
    key[0] = address;
  }
}

/** Longest-prefix match for IPv6. */
export class Lpm6 extends PrefixTable<Ipv6Prefix> {
  static create(): Lpm6 {
    return Lpm6.at(createTrie());
  }

  static at(address: number): Lpm6 {
    return new Lpm6(checkHandle("Lpm6", address), 4);
  }

  /** The value of the longest prefix that holds the sixteen bytes at this place in the arena, or -1. */
  lookup(destination: number): number {
    for (;;) {
      const version = versionOf(this.address);
      const root = rootOf(this.address, version);
      let bit = root & ROOT_BITS_MASK;
      let entry = i32[rootIndex(root) + (view.getInt32(destination) >>> (32 - bit))];
      for (; entry < 0; bit += NODE_BITS)
        entry = i32[~entry + ((u8[destination + (bit >> 3)] >> (~bit & 4)) & NODE_MASK)];
      if (unchanged(this.address + Header.Version, version, entry)) return leafValue(entry);
    }
  }

  protected writeKey({ address }: Ipv6Prefix, key: Int32Array): void {
    if (address?.length !== 16) throw new BurstlineError("EINVAL", "make an IPv6 prefix with parseIpv6Prefix");
    for (let byte = 0; byte < 16; byte++) key[byte >> 2] = (key[byte >> 2] << 8) | address[byte];
  }
}
