import { arena, type Mbuf, registerDynamicField } from "@burstline/core";

const { i32, u16 } = arena;

enum Field {
  Address = 0,
  Port = 4,
  Mtu = 6,
  Size = 8,
}

/** The dynamic field of an mbuf in which a route lookup tells `resolveArp` where it is to go. Make one in `create`. */
export class NextHop {
  private readonly offset: number;

  constructor() {
    this.offset = registerDynamicField("burstline_next_hop", Field.Size);
  }

  /** `address` is the gateway's, or the packet's own destination if that is on the link. */
  set(m: Mbuf, port: number, address: number): void {
    i32[(m + this.offset + Field.Address) >> 2] = address;
    u16[(m + this.offset + Field.Port) >> 1] = port;
  }

  port(m: Mbuf): number {
    return u16[(m + this.offset + Field.Port) >> 1];
  }

  /** As a signed word. */
  address(m: Mbuf): number {
    return i32[(m + this.offset + Field.Address) >> 2];
  }

  /** @internal The MTU that the packet was too big for. */
  mtu(m: Mbuf): number {
    return u16[(m + this.offset + Field.Mtu) >> 1];
  }

  /** @internal */
  setMtu(m: Mbuf, mtu: number): void {
    u16[(m + this.offset + Field.Mtu) >> 1] = mtu;
  }
}
