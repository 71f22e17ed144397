// TLB and ALB, which need nothing of the switch: each member has an address of its own.
import type { MacAddress } from "@burstline/config";
import { arena } from "@burstline/core";
import type { QueueSetup, QueueUse } from "@burstline/ethdev";
import { memberQueues } from "@burstline/ethdev/kit";
import { CLIENT_TABLE_SIZE } from "../adaptive/clients.ts";
import type { TlbArgs } from "../adaptive/tlb.ts";
import { Signal } from "../layout.ts";
import type { BondMember } from "../member.ts";
import type { BondView, Mode } from "../mode.ts";
import { queueRecipe } from "../recipes.ts";
import { primaryReceiver } from "./primary-receiver.ts";

/** The member whose address the bond has taken swaps with the primary, so that no two have the same. */
function addressIn({ primary, address }: BondView, member: BondMember): MacAddress {
  if (!primary || member === primary) return address;
  return member.ownAddress === address ? primary.ownAddress : member.ownAddress;
}

function tlbArgs(bond: BondView, { id }: QueueSetup, use: QueueUse | undefined, inArp: boolean): TlbArgs {
  const { active, address: bondAddress, primary, signals } = bond;
  const queues = bond.bySlot(active, (member) => {
    const inner = bond.txQueueOf(member, id, use);
    const memberAddress = addressIn(bond, member);
    return member === primary ? inner : queueRecipe("ownAddressTx", { inner, bondAddress, memberAddress, inArp });
  });
  const speeds = bond.bySlot(active, ({ lent }) => lent.link.speed);
  return { queues, speeds, primary: primary?.slot ?? 0, signals, workspace: bond.workspace(id) };
}

function advanceClock({ signals }: BondView): void {
  arena.i32[(signals + Signal.Clock) >> 2]++;
}

export function tlb(bond: BondView): Mode {
  const receiver = primaryReceiver(bond);
  return {
    ...receiver,
    addressOf: (member) => addressIn(bond, member),
    tick() {
      receiver.tick?.();
      advanceClock(bond);
    },
    txQueue: (queue, use) => queueRecipe("tlbTx", tlbArgs(bond, queue, use, false)),
  };
}

export function alb(bond: BondView): Mode {
  let clients = 0;
  return {
    listensOnPrimary: true,
    addressOf: (member) => addressIn(bond, member),
    start() {
      clients = arena.allocate(CLIENT_TABLE_SIZE, { purpose: "a bond's table of hosts" });
    },
    stop: () => arena.free(clients),
    tick: () => advanceClock(bond),
    rxQueue({ id, counters }, use) {
      const { present, primary, address: bondAddress } = bond;
      const aliases = present.map((member) => addressIn(bond, member)).filter((mac) => mac !== bondAddress);
      const shared = { bondAddress, aliases, clients, counters };
      return memberQueues.inTurn(
        present.map((member) =>
          queueRecipe("albRx", { ...shared, inner: member.lent.rxQueue(id, use), isPrimary: member === primary }),
        ),
      );
    },
    txQueue: (queue, use) =>
      queueRecipe("albTx", {
        ...tlbArgs(bond, queue, use, true),
        bondAddress: bond.address,
        addresses: bond.bySlot(bond.active, (member) => addressIn(bond, member)),
        clients,
        pool: queue.pool,
      }),
  };
}
