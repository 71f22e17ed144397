import type { Burst, Mbuf } from "@burstline/core";
import type { Wire } from "@burstline/emulator";
import { TxStatus } from "@burstline/ethdev";

interface Mac {
  readonly linkUp: boolean;
  readonly loopback: boolean;
}

interface Receiver {
  /** The packet stays the caller's. */
  receive(packet: Mbuf): void;
}

/** Sends what the wire has room for, or gives it all to the card's own receiver. True if any frame has left. */
export function flushToWire(burst: Burst, mac: Mac, wire: Wire, receiver: Receiver): boolean {
  const waiting = burst.count;
  if (waiting === 0) return false;
  if (mac.loopback) for (let index = 0; index < waiting; index++) receiver.receive(burst.at(index));
  if (mac.loopback || !mac.linkUp || wire.transmit(burst) === TxStatus.Gone) burst.free();
  return burst.count < waiting;
}

/** Gives the receiver a burst from the wire, unless the MAC is not listening to it. True if there was any. */
export function drainWire(burst: Burst, mac: Mac, wire: Wire, receiver: Receiver): boolean {
  wire.receive(burst);
  if (burst.count === 0) return false;
  if (mac.linkUp && !mac.loopback) for (let index = 0; index < burst.count; index++) receiver.receive(burst.at(index));
  burst.free();
  return true;
}
