import { arena } from "@burstline/core";
import type { DescriptorRingState, Inspection } from "@burstline/ethdev";
import { RxDescriptor, RxState, RxStatus } from "./layout.ts";
import { packetTypeTable } from "./packet-types.ts";
import type { RxRing, TxRing } from "./rings.ts";

const { u8, i32 } = arena;

type Rings = { readonly rx: readonly RxRing[]; readonly tx: readonly TxRing[] };

/** The DD bit has the same place in flexible descriptors and in legacy ones. */
function receiving({ queue: { descriptors: count }, args: { ring, stride, state } }: RxRing): DescriptorRingState {
  const [next, withheld] = [i32[(state + RxState.Next) >> 2], i32[(state + RxState.Empty) >> 2]];
  let used = 0;
  while (used < count - withheld && u8[ring + ((next + used) % count) * stride + RxDescriptor.Status] & RxStatus.DD)
    used++;
  return { address: ring, count, stride, next, used, withheld };
}

/** What a PF and a VF can both show. */
export const inspectQueues = (rings: () => Rings | undefined): Inspection => ({
  packetTypes: () => [...new Set(packetTypeTable())],
  descriptorRing(direction, id) {
    if (direction === "tx") return rings()?.tx[id]?.inspect();
    const ring = rings()?.rx[id];
    return ring && receiving(ring);
  },
});
