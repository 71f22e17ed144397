import { readlinkSync } from "node:fs";
import { checkCall } from "./errors.ts";
import { Flag, sys } from "./sys.ts";

const F_SETFL = 4;
const POLLIN = 1;
const POLLOUT = 4;
const COUNT_SIZE = 8;

const one = Int32Array.of(1, 0);
const discarded = new Int32Array(2);

/** An eventfd that a peer has too. The peer shares its O_NONBLOCK flag and may have cleared it, so each use asks first. */
export class SharedEvent {
  private readonly fd: number;
  /** A struct pollfd. */
  private readonly entry: Int32Array;

  /** Returns a new descriptor. */
  static create(): number {
    return checkCall(sys.eventfd(0, Flag.O_NONBLOCK | Flag.O_CLOEXEC), "make an event descriptor");
  }

  /** Prepares a descriptor from a peer. False if it is no eventfd: only /proc tells that. */
  static adopt(fd: number): boolean {
    try {
      return (
        readlinkSync(`/proc/self/fd/${fd}`) === "anon_inode:[eventfd]" && sys.fcntl(fd, F_SETFL, Flag.O_NONBLOCK) === 0
      );
    } catch {
      return false;
    }
  }

  /** The descriptor stays the caller's. */
  constructor(fd: number) {
    this.fd = fd;
    this.entry = Int32Array.of(fd, 0);
  }

  raise(): void {
    if (this.isReady(POLLOUT)) sys.write(this.fd, one, COUNT_SIZE);
  }

  clear(): void {
    if (this.isReady(POLLIN)) sys.read(this.fd, discarded, COUNT_SIZE);
  }

  private isReady(event: number): boolean {
    this.entry[1] = event;
    return sys.poll(this.entry, 1, 0) > 0 && ((this.entry[1] >> 16) & event) !== 0;
  }
}
