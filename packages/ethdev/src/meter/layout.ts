// Meters and policies in the arena. The main thread and the lcores touch them only while they hold the port's lock.

/** A meter, in 32-bit words. */
export enum MeterWord {
  /** The address of its policy. */
  Policy,
  Enabled,
  CountsPackets,
  UsesPreviousColor,
  DefaultColor,
  /** How many protocols it looks for, and then those, with the best first. */
  ProtocolCount,
  Protocols,
  /** A table of `TABLE_BYTES` for each protocol. */
  Tables = 10,
  /** Doubles: packets and then bytes, each for the three colours and then for what was dropped. */
  Counters = 74,
  /** The doubles of its `ColorMarker`. */
  Marker = 90,
}

export const TABLE_BYTES = 64;
export const DROPPED_COUNTER = 3;
export const BYTE_COUNTERS = 4;

/** In the order of `COLOR_PROTOCOLS`. */
export enum Protocol {
  OuterVlan,
  InnerVlan,
  OuterIp,
  InnerIp,
}

/** A policy is the addresses of three of these, by colour. */
export enum Verdict {
  Drops,
  /** The one that the packet leaves with. */
  Color,
  /** `RxFlag` bits, for mark and flag. */
  Flags,
  Mark,
  /** The address of another meter, or 0. */
  Next,
  /** An id among the plan's hashings, or `NO_HASHING`. */
  Hashing,
  /** With none, the packet goes where its rule says. */
  QueueCount,
  Queues,
}

export const NO_HASHING = -1;
