// What the main thread, the lcores and the kernels agree on, so it keeps to what AssemblyScript understands.
// Places are counted in 32-bit words.

/** Rules see the headers that lie within this many bytes of a frame's start. */
export const WINDOW = 512;

/** The headers that a packet has. Those inside a tunnel have the same bits, moved up by `INNER_SHIFT`. */
export enum Has {
  Eth = 1 << 0,
  Vlan = 1 << 1,
  SecondVlan = 1 << 2,
  Pppoes = 1 << 3,
  Ipv4 = 1 << 4,
  Ipv6 = 1 << 5,
  Tcp = 1 << 6,
  Udp = 1 << 7,
  Sctp = 1 << 8,
  Icmp = 1 << 9,
  Fragment = 1 << 10,

  Vxlan = 1 << 22,
  Geneve = 1 << 23,
  Nvgre = 1 << 24,
  Gtpu = 1 << 25,
  IpInIp = 1 << 26,
  Gre = 1 << 27,
  L2tpv2 = 1 << 28,
  /** The row has the address of a digest, and every address in its layers can be read. */
  Digest = 1 << 29,
}
export const INNER_SHIFT = 11;
export const LAYER_BITS = (1 << INNER_SHIFT) - 1;
/** In the place of those bits, for a frame whose headers have yet to be found. */
export const UNREAD = -1;

/** How much of a frame some rule needs. Each includes those before it. */
export enum Reach {
  Outer,
  Tunnels,
  /** A digest, unless the frame is plain TCP or UDP. */
  Rare,
  /** Bytes that are in no header, so a copy of every frame and a digest. */
  Bytes,
}

/** What is known of one frame or IP packet, outer or inner. An address means something only if `Has` says so. */
export enum Layer {
  Eth,
  Pppoes,
  Network,
  Transport,
  /** Where the IP packet ends. */
  End,
  Tunnel,
  /** What follows the transport header, or else the last header before it. It is noted only with a digest. */
  Payload,
  Size = 8,
}

/** What is known of each packet of a burst. */
export enum Row {
  // One vector store clears the first four.
  /** The best rules so far that say where it goes, what its mark is, and how it is hashed. */
  Fate,
  Marker,
  Hasher,
  Hash,
  Mbuf,
  Has,
  /** A queue, or one of `Sent`. */
  Destination,
  Digest,
  Outer = 8,
  /** The best rule so far that has meters and no fate. It is the word that the outer layer leaves free. */
  Metering = 15,
  Inner = 16,
  /** After a third layer, which only a digest has. */
  Size = 32,
}

export enum Sent {
  Dropped = -1,
  Isolated = -2,
}

/** What became of the packets that a queue does not keep. */
export enum Outcome {
  Bytes,
  Isolated,
  /** How many were dropped or isolated, and then their mbufs. */
  Discarded,
  Discards,
}

/** The start of a table of rules. */
export enum Head {
  /** Which bits of `Has` matter, and what they must be. */
  Tested,
  Present,
  /** Its rules have a fate. */
  Final,
  Buckets,
  /** What turns a hash into the number of a bucket. */
  Shift,
  KeyVectors,
  RangeWords,
  /** Two runs for each vector of the key, and then a part for each word of the ranges. */
  Runs = 8,
}

/** Some bits of the 16 bytes that lie at an offset from a header. Two runs with no bit in common make a vector. */
export enum Run {
  /** How many bytes into the row the header's address is. */
  Slot,
  Offset,
  Mask = 4,
  Size = 8,
}

/** The same for one word of a range. */
export enum Part {
  Slot,
  Offset,
  Mask,
  /** It is the range's most significant word. */
  Leads,
  Size,
}

/** A rule in the arena. Only its two links ever change. */
export enum Field {
  /** The best rule of the bucket's next key. */
  Next,
  /** The next rule with the same key, in order of rank. */
  Also,
  /** Bits of `Does`, under the id of the rule's table. */
  Does,
  Mark,
  /** A queue, or the address of a group: its size, and then its queues. */
  Target,
  Priority,
  /** A double that grows with each rule, and ranks those of one priority. */
  Serial,
  /** The address of queue 0's hits and bytes. */
  Counter = 8,
  /** The address of a list: its size, and then the addresses of meters. */
  Meters,
  /** The key's vectors, and then both ends of each word of each range as numbers. */
  Values,
}

/** The bytes from one queue's counter to the next queue's, which is far enough for lcores to share no cache line. */
export const COUNTER_STRIDE = 4096;

export enum Does {
  Count = 1 << 0,
  Hash = 1 << 1,
  Drop = 1 << 3,
  Queue = 1 << 4,
  Spread = 1 << 5,
  Meter = 1 << 6,
  // These are RxFlag.FDIR and RxFlag.FDIR_ID, so that they go into an mbuf as they are. A mark has both.
  Flag = 1 << 2,
  Mark = 1 << 13,
  Flags = Flag | Mark,
}
export const TABLE_SHIFT = 16;

/** What a hash multiplies the halves of a vector's four words by. They are arbitrary, but odd. */
export enum Weights {
  First = 0x6c8f_4d2b,
  Second = 0x59e3_7a35,
  Third = 0x4397_65b1,
  Fourth = 0x7f4d_52dd,
}

/** 2^32 over the golden ratio, as a signed word. */
export const GOLDEN_RATIO = -0x61c8864f;
