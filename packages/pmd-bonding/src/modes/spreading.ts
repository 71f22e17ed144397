// The modes in which all members are alike.
import type { QueueSetup, QueueUse } from "@burstline/ethdev";
import type { BondView, Mode } from "../mode.ts";
import { queueRecipe } from "../recipes.ts";
import type { SpreadArgs } from "../spread/spreading.ts";

const overActive = (bond: BondView, { id }: QueueSetup, use?: QueueUse): SpreadArgs => ({
  queues: bond.bySlot(bond.active, (member) => bond.txQueueOf(member, id, use)),
  workspace: bond.workspace(id),
});

export const roundRobin = (bond: BondView): Mode => ({
  txQueue: (queue, use) => queueRecipe("roundRobinTx", overActive(bond, queue, use)),
});

export const balance = (bond: BondView): Mode => ({
  txQueue: (queue, use) => queueRecipe("balanceTx", { ...overActive(bond, queue, use), policy: bond.xmitPolicy }),
});

export const broadcast = (bond: BondView): Mode => ({
  speed: (speeds) => Math.min(...speeds),
  txQueue: (queue, use) => queueRecipe("broadcastTx", { ...overActive(bond, queue, use), counters: queue.counters }),
});
