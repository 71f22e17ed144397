import { arena, copyBytes } from "@burstline/core";
import { pointerTo, sys } from "@burstline/linux/kit";

const { u8, i32, view } = arena;

const SIOCETHTOOL = 0x8946;
const ETHTOOL_GLINK = 0x0a;
export const IFNAMSIZ = 16;

/** A struct ifreq, and the struct ethtool_value that it points to. */
enum Request {
  Pointer = 16,
  Command = 40,
  Answer = 44,
}

/** Asks the kernel for an interface's carrier from an lcore, which then need not wait for the main thread to hear of it. */
export class CarrierProbe {
  private readonly name: number;
  private readonly scratch: number;
  private readonly request: bigint;
  private readonly value: bigint;

  /** `name` is the address of the interface's name, which is empty if nobody wants to know. */
  constructor(name: number, scratch: number) {
    this.name = name;
    this.scratch = scratch;
    this.request = pointerTo(scratch);
    this.value = pointerTo(scratch + Request.Command);
  }

  isLost(fd: number): boolean {
    const { name, scratch } = this;
    if (u8[name] === 0) return false;
    copyBytes(scratch, name, IFNAMSIZ);
    view.setBigUint64(scratch + Request.Pointer, this.value, true);
    i32[(scratch + Request.Command) >> 2] = ETHTOOL_GLINK;
    return sys.ioctl(fd, SIOCETHTOOL, this.request) === 0 && i32[(scratch + Request.Answer) >> 2] === 0;
  }
}
