// A port made of two rings, with a link that the test can cut.

import { defineArgs } from "@burstline/config";
import { Ring, recipesFor } from "@burstline/core";
import { TxStatus } from "@burstline/ethdev";

const recipe = recipesFor(import.meta.url);

export function wireRx(address) {
  const ring = Ring.at(address);
  return { receive: (burst) => void ring.dequeueBurst(burst) };
}

export function wireTx(address) {
  const ring = Ring.at(address);
  return {
    transmit(burst) {
      ring.enqueueBurst(burst);
      return burst.count === 0 ? TxStatus.Sent : TxStatus.Full;
    },
  };
}

export const wireDriver = (wire) => ({
  name: "net_wire",
  args: defineArgs({}),
  probe({ events }) {
    wire.events = events;
    return {
      capabilities: {},
      settings: { macAddress: "02:00:00:00:00:09" },
      link: () => ({ up: wire.up, speed: 100_000, fullDuplex: true, autonegotiated: false }),
      rxQueue: () => recipe("wireRx", wire.inbound.address),
      txQueue: () => recipe("wireTx", wire.outbound.address),
    };
  },
});
