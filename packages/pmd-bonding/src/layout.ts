// What the main thread, the queues and the kernels share in the arena. The kernels read this file too.

export enum Limit {
  /** A set of members is a mask of 32 bits. */
  Members = 32,
  /** Two tags, an IPv4 header with every option, and a TCP header end within so many bytes. */
  HashedBytes = 104,
}

export enum Policy {
  L2 = 0,
  L23 = 1,
  L34 = 2,
}

/** What the main thread tells every queue of a bond, without waiting for them to be made again. */
export enum Signal {
  /** It goes up by one in each `Tick.Milliseconds`, in the modes that need the time. */
  Clock = 0,
  /** It changes when what waits on the backups has grown stale. */
  Sweep = 4,
  /** A word for each slot, which is zero while its member has no link. */
  Gates = 64,
  Size = 192,
}

export enum Tick {
  Milliseconds = 100,
}

/** One transmit queue's room to sort a burst, and what it remembers. Its arrays have room for the longest burst. */
export enum Workspace {
  /** A word for each packet. */
  Hashes = 0,
  /** A byte for each packet: the slot that is to send it. */
  Choices = 2048,
  /** Tables of mbufs: those for one member, and those that members have left. */
  Lane = 2560,
  Rest = 4608,
  /** The start of a frame whose headers span segments. */
  Headers = 6656,
  /** The mode's own, and zero at each start. */
  State = 6784,
  Size = 8448,
}
