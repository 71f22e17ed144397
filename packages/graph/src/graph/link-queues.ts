// The two ends of an LcoreLink.
import { Ring } from "@burstline/core";
import { type RxQueue, type TxQueue, TxStatus } from "@burstline/ethdev";

export function linkRx(address: number): RxQueue {
  const ring = Ring.at(address);
  return { receive: (burst) => ring.dequeueBurst(burst) };
}

export function linkTx(address: number): TxQueue {
  const ring = Ring.at(address);
  return {
    transmit(burst) {
      ring.enqueueBurst(burst);
      return burst.count === 0 ? TxStatus.Sent : TxStatus.Full;
    },
  };
}
