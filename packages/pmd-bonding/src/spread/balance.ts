import { arena, type Burst } from "@burstline/core";
import type { TxQueue } from "@burstline/ethdev";
import { Policy, Workspace } from "../layout.ts";
import type { XmitPolicy } from "../mode.ts";
import { spreadKernels } from "./kernels.ts";
import { BUCKETS, bucketOf, hasSlot, standIn } from "./slots.ts";
import { followSlots, type Slots, type SpreadArgs, spreading } from "./spreading.ts";

const { u8, i32 } = arena;

const POLICIES: Record<XmitPolicy, Policy> = { l2: Policy.L2, l23: Policy.L23, l34: Policy.L34 };

/** A flow goes by the slot that its hash names. If that one cannot send, its flows move, and no others do. */
function balancing(queues: Slots<TxQueue>, xmitPolicy: XmitPolicy, workspace: number): TxQueue {
  const { choose } = spreadKernels();
  const policy = POLICIES[xmitPolicy];
  const slots = queues.length;
  const standIns = new Uint8Array(BUCKETS);
  let standInsAmong = 0;

  function redirect(count: number, usable: number): number {
    if (standInsAmong !== usable)
      for (let bucket = 0; bucket < BUCKETS; bucket++) standIns[bucket] = standIn(bucket, usable);
    standInsAmong = usable;
    const hashes = (workspace + Workspace.Hashes) >> 2;
    const choices = workspace + Workspace.Choices;
    let chosen = 0;
    for (let index = 0; index < count; index++) {
      if (!hasSlot(usable, u8[choices + index])) u8[choices + index] = standIns[bucketOf(i32[hashes + index])];
      chosen |= 1 << u8[choices + index];
    }
    return chosen;
  }

  return spreading(queues, workspace, (burst: Burst, usable: number) => {
    const chosen = choose(policy, burst.table, burst.count, slots, workspace);
    return (chosen & ~usable) === 0 ? chosen : redirect(burst.count, usable);
  });
}

export async function balanceTx({
  queues,
  workspace,
  policy,
}: SpreadArgs & { readonly policy: XmitPolicy }): Promise<TxQueue> {
  return balancing(await followSlots(queues), policy, workspace);
}
