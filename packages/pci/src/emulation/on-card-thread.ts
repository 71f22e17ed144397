// What an EmulatedCard calls on its thread.
import { arena, type Burst, followRecipe, type LcoreSelf, Mempool, type Recipe, Ring } from "@burstline/core";
import { type RxQueue, type TxQueue, TxStatus } from "@burstline/ethdev";
import { Command, Config } from "../bus/config-space.ts";
import { DmaTable } from "./dma-table.ts";
import type { Card, Dma, Wire } from "./model.ts";

const { i32 } = arena;

export interface WireEnds {
  readonly rx: Recipe<RxQueue>;
  readonly tx: Recipe<TxQueue>;
  readonly linkUp: boolean;
}

export interface PowerOn {
  readonly card: Recipe<Card>;
  readonly dma: Recipe<Dma>;
  readonly interrupt?: Recipe<() => void>;
  /** Addresses in the arena. */
  readonly config: number;
  readonly pool: number;
}

let card: Card | undefined;
let rx: RxQueue;
let tx: TxQueue;
let linkUp = false;

export const mappedDma = (table: number): Dma => new DmaTable(table);

export function ringRx(address: number): RxQueue {
  const ring = Ring.at(address);
  return { receive: (burst) => void ring.dequeueBurst(burst) };
}

export function ringTx(address: number): TxQueue {
  const ring = Ring.at(address);
  return {
    transmit(burst) {
      ring.enqueueBurst(burst);
      return burst.count === 0 ? TxStatus.Sent : TxStatus.Full;
    },
  };
}

export async function connect(ends: WireEnds): Promise<void> {
  tx?.flush?.();
  [rx, tx] = [await followRecipe(ends.rx), await followRecipe(ends.tx)];
  linkUp = ends.linkUp;
}

export async function powerOn({ config, pool, ...recipes }: PowerOn, lcore: LcoreSelf): Promise<void> {
  const memory = await followRecipe(recipes.dma);
  const command = (config + Config.COMMAND_AND_STATUS) >> 2;
  const dma: Dma = {
    resolve: (low, high, length) => (i32[command] & Command.BUS_MASTER ? memory.resolve(low, high, length) : 0),
  };
  const wire: Wire = {
    get linkUp() {
      return linkUp;
    },
    pool: Mempool.at(pool),
    receive: (burst: Burst) => rx.receive(burst),
    transmit: (burst: Burst) => tx.transmit(burst),
  };
  const interrupt = recipes.interrupt ? await followRecipe(recipes.interrupt) : () => {};
  const powered = await followRecipe(recipes.card, { dma, wire, interrupt });
  card = powered;
  lcore.setPoller({ poll: () => powered.poll(), flush: () => tx.flush?.() });
}

export function reset(): void {
  card?.reset();
}

export function powerOff(_: undefined, lcore: LcoreSelf): void {
  lcore.setPoller(undefined);
  card?.powerOff();
  card = undefined;
  tx.flush?.();
  Mempool.flushCaches();
}
