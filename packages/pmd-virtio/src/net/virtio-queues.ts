// The data path. Recipes name these exports. Without arguments there is no device, for now.
import { type RxQueue, type TxQueue, TxStatus } from "@burstline/ethdev";
import type { QueueArgs } from "./queue.ts";
import { type RxArgs, VirtioRx } from "./rx.ts";
import { VirtioTx } from "./tx.ts";

export function virtioRx({ live }: { readonly live: RxArgs | undefined }): RxQueue {
  return live ? new VirtioRx(live) : { receive: () => {}, descriptors: [] };
}

export function virtioTx({ live }: { readonly live: QueueArgs | undefined }): TxQueue {
  return live ? new VirtioTx(live) : { transmit: (burst) => (burst.count === 0 ? TxStatus.Sent : TxStatus.Gone) };
}
