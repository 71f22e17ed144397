// Read by the kernels too, so it keeps to what AssemblyScript understands.

export enum NextHopField {
  Address = 0,
  Port = 4,
  Mtu = 6,
  Size = 8,
}

/** An entry of a `HopCache`. */
export enum Cached {
  Address = 0,
  Port = 4,
  Era = 8,
  Output = 12,
  /** Of an untagged frame. */
  MaxLength = 16,
  /** The first twelve bytes of the frame. */
  Macs = 20,
  Size = 32,
}

export const INDEX_BITS = 10;
export const PORT_SHIFT = 20;
/** 2^32 over the golden ratio, as a signed word. It sends neighbouring addresses far apart. */
export const HASH_FACTOR = -0x61c8864f;

/** What an address's first octet says about it. */
export enum Octet {
  Ordinary = 0,
  Martian = 1,
  /** It is special if it is link-local, or in the filter's slots. */
  Mixed = 2,
}

/** The addresses that `passPlain` leaves to its caller. */
export enum Filter {
  /** A byte for each `Octet`. */
  Octets = 0,
  /** How far to the right a product with `HASH_FACTOR` goes, to give a slot. */
  Shift = 256,
  Scratch = 260,
  /** Addresses as they lie in a frame, each in the first vacant slot from that of its hash on. */
  Slots = 264,
}
