// What an EmulatedCard calls on its thread.
import {
  arena,
  type Burst,
  followRecipe,
  type LcoreSelf,
  Mempool,
  type Poller,
  type Recipe,
  Ring,
} from "@burstline/core";
import { type RxQueue, type TxQueue, TxStatus } from "@burstline/ethdev";
import type { VfConfig, VfState } from "@burstline/pci-function";
import { Command, Config } from "@burstline/pci-function/internal";
import { DmaTable } from "./dma-table.ts";
import type { Card, CardVf, Dma, FunctionHost, VfSetup, Wire } from "./model.ts";

const { i32 } = arena;

/** How long a frame from the wire may wait for an idle card that runs under a host. */
const IDLE_MILLISECONDS = 1;

export interface WireEnds {
  readonly rx: Recipe<RxQueue>;
  readonly tx: Recipe<TxQueue>;
  readonly linkUp: boolean;
  /** With a card at the far end: where in the arena each of the two advertises its abilities. */
  readonly abilities?: { readonly own: number; readonly partner: number };
}

export interface FunctionAccess {
  readonly dma: Recipe<Dma>;
  readonly interrupt?: Recipe<FunctionHost["interrupt"]>;
  /** Where its configuration space lies in the arena. */
  readonly config: number;
}

export interface PowerOn {
  readonly card: Recipe<Card>;
  readonly access: FunctionAccess;
  readonly pool: number;
}

const vfs = new Map<number, CardVf | undefined>();
let card: Card | undefined;
let rx: RxQueue;
let tx: TxQueue;
let linkUp = false;
let abilities: WireEnds["abilities"];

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
  ({ linkUp, abilities } = ends);
}

async function hostOf({ config, ...recipes }: FunctionAccess): Promise<FunctionHost> {
  const memory = await followRecipe(recipes.dma);
  const command = (config + Config.COMMAND_AND_STATUS) >> 2;
  const dma: Dma = {
    resolve: (low, high, length) => (i32[command] & Command.BUS_MASTER ? memory.resolve(low, high, length) : 0),
  };
  const stopBusMastering = (): void => void Atomics.and(i32, command, ~Command.BUS_MASTER);
  return { dma, stopBusMastering, interrupt: recipes.interrupt ? await followRecipe(recipes.interrupt) : () => {} };
}

export async function powerOn({ card: recipe, access, pool }: PowerOn, lcore: LcoreSelf): Promise<void> {
  const wire: Wire = {
    get linkUp() {
      return linkUp;
    },
    get partner() {
      return abilities ? Atomics.load(i32, abilities.partner >> 2) : -1;
    },
    advertise(word) {
      if (abilities) Atomics.store(i32, abilities.own >> 2, word);
    },
    pool: Mempool.at(pool),
    receive: (burst: Burst) => rx.receive(burst),
    transmit: (burst: Burst) => tx.transmit(burst),
  };
  const powered = await followRecipe(recipe, { ...(await hostOf(access)), wire });
  card = powered;
  lcore.setPoller({ poll: () => powered.poll(), flush: () => tx.flush?.() });
}

export async function runUnder(recipe: Recipe<Poller>, lcore: LcoreSelf): Promise<void> {
  const host = await followRecipe(recipe, card, resetVf);
  lcore.setPoller({
    poll() {
      if (host.poll()) return true;
      // The guest's CPU needs the core more than a card that spins does, and its next access ends the wait.
      tx.flush?.();
      return host.wait?.(IDLE_MILLISECONDS) ?? false;
    },
  });
}

export function reset(): void {
  card?.reset();
}

export function setFault({ name, value }: { name: string; value: number | undefined }): void {
  card?.setFault?.(name, value);
}

export async function addVf({ setup, access }: { setup: VfSetup; access: FunctionAccess }): Promise<void> {
  vfs.set(setup.id, card?.addVf?.(setup, await hostOf(access)));
}

export function resetVf(id: number): void {
  vfs.get(id)?.reset();
}

export function removeVf(id: number): void {
  vfs.get(id)?.remove();
  vfs.delete(id);
}

/** Undefined from a model that takes no such requests. */
export async function listVfs(): Promise<VfState[] | undefined> {
  return card?.vfAdmin?.list();
}

export async function configureVf({ id, changes }: { id: number; changes: Partial<VfConfig> }): Promise<void> {
  await card?.vfAdmin?.configure(id, changes);
}

export async function setBridgeMode(mode: "veb" | "vepa"): Promise<void> {
  await card?.vfAdmin?.setBridgeMode(mode);
}

export function powerOff(_: undefined, lcore: LcoreSelf): void {
  lcore.setPoller(undefined);
  card?.powerOff();
  card = undefined;
  tx.flush?.();
  Mempool.flushCaches();
}
