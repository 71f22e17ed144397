import { arena, type Mbuf, mbuf, registerDynamicField, registerDynamicFlag } from "@burstline/core";

const { i32 } = arena;

/** Picks out a few packets, on every thread, with room for a value. A copy of such a packet is not one. */
export class PacketTag {
  private readonly flag: number;
  private readonly offset: number;
  private readonly valueSize: number;

  constructor(name: string, valueSize: 4 | 8) {
    this.flag = registerDynamicFlag(`burstline_dynflag_${name}`);
    this.offset = registerDynamicField(`burstline_dynfield_${name}`, 2 * valueSize);
    this.valueSize = valueSize;
  }

  has(m: Mbuf): boolean {
    return (mbuf.rxFlags(m) & this.flag) !== 0 && i32[(this.addressIn(m) + this.valueSize) >> 2] === m;
  }

  /** The address of its value. */
  addressIn(m: Mbuf): number {
    return m + this.offset;
  }

  set(m: Mbuf): void {
    mbuf.setRxFlags(m, mbuf.rxFlags(m) | this.flag);
    i32[(this.addressIn(m) + this.valueSize) >> 2] = m;
  }

  clear(m: Mbuf): void {
    mbuf.setRxFlags(m, mbuf.rxFlags(m) & ~this.flag);
  }
}
