import { memberQueues } from "@burstline/ethdev/kit";
import type { BondView, Mode } from "../mode.ts";
import { primaryReceiver } from "./primary-receiver.ts";

export const activeBackup = (bond: BondView): Mode => ({
  ...primaryReceiver(bond),
  addressOf: (member) => (member === bond.primary ? bond.address : member.ownAddress),
  speed: () => bond.primary?.lent.link.speed ?? 0,
  txQueue({ id }, use) {
    // A burst falls back on the member that will be the next primary.
    const inOrder = bond.active.toSorted((a, b) => Number(b === bond.primary) - Number(a === bond.primary));
    return memberQueues.fallingBack(inOrder.map((member) => bond.txQueueOf(member, id, use)));
  },
});
