import { arena, ipv4, type Mbuf, registerDynamicField } from "@burstline/core";
import { NextHopField } from "./layout.ts";

const { i32, u16 } = arena;

/** The dynamic field of an mbuf in which a route lookup tells `resolveArp` where it is to go. Make one in `create`. */
export class NextHop {
  /** @internal */
  readonly offset: number;

  constructor() {
    this.offset = registerDynamicField("burstline_next_hop", NextHopField.Size);
  }

  /** `address` is the gateway's, or 0 if the packet's own destination is on the link. */
  set(m: Mbuf, port: number, address: number): void {
    i32[(m + this.offset + NextHopField.Address) >> 2] = address;
    u16[(m + this.offset + NextHopField.Port) >> 1] = port;
  }

  port(m: Mbuf): number {
    return u16[(m + this.offset + NextHopField.Port) >> 1];
  }

  /** The gateway's, or else the destination's, as a signed word. */
  address(m: Mbuf): number {
    const gateway = i32[(m + this.offset + NextHopField.Address) >> 2];
    return gateway !== 0 || ipv4.of(m) === 0 ? gateway : ipv4.destination(ipv4.of(m)) | 0;
  }

  /** @internal The MTU that the packet was too big for. */
  mtu(m: Mbuf): number {
    return u16[(m + this.offset + NextHopField.Mtu) >> 1];
  }

  /** @internal */
  setMtu(m: Mbuf, mtu: number): void {
    u16[(m + this.offset + NextHopField.Mtu) >> 1] = mtu;
  }
}
