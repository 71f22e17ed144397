import { arena } from "@burstline/core";
import { type GraphNode, outputsOf } from "./graph.ts";

/** What came in has gone out or been dropped, unless the node makes packets, or holds them for a full queue. */
export interface NodeCounters {
  readonly in: number;
  /** By output. The ports' nodes have one, "out". */
  readonly out: Readonly<Record<string, number>>;
  readonly drops: Readonly<Record<string, number>>;
  /** The stage's own. */
  readonly counters: Readonly<Record<string, number>>;
}

/** Each counter's index in `arena.f64`, in the shape of `NodeCounters`. */
export type CounterSlots = NodeCounters;

export const STAGE_ERROR = "stage-error";
export const NO_OUTPUT = "no-output";
export const QUEUE_FULL = "queue-full";
export const DEVICE_GONE = "device-gone";
/** Its pending checksum or segmentation could not be done, for want of mbufs or because its headers were wrong. */
export const UNSETTLED = "offload-failed";
const LCORE_DIED = "lcore-died";

type Names = Record<"out" | "drops" | "counters", readonly string[]>;

function namesOf(node: GraphNode): Names {
  if ("receive" in node) return { out: ["out"], drops: [], counters: [] };
  if ("transmit" in node) return { out: ["out"], drops: [QUEUE_FULL, DEVICE_GONE], counters: [] };
  const { drops = [], counters = [] } = node.stage;
  const out = outputsOf(node);
  return { out, drops: [...new Set([...drops, STAGE_ERROR, ...(out.length === 0 ? [NO_OUTPUT] : [])])], counters };
}

interface Block {
  readonly node: string;
  readonly address: number;
  readonly slots: CounterSlots;
}

function allocateBlock(node: string, { out, drops, counters }: Names): Block {
  const address = arena.allocate(8 * (1 + out.length + drops.length + counters.length), { purpose: "counters" });
  let next = address >> 3;
  const place = (names: readonly string[]): Record<string, number> =>
    Object.fromEntries(names.map((name) => [name, next++]));
  return { node, address, slots: { in: next++, out: place(out), drops: place(drops), counters: place(counters) } };
}

type Counts = NodeCounters["out"];

export function addCounters(one: NodeCounters | undefined, other: NodeCounters): NodeCounters {
  if (one === undefined) return other;
  const add = (first: Counts, second: Counts): Counts => {
    const sums = new Map(Object.entries(first));
    for (const [name, count] of Object.entries(second)) sums.set(name, (sums.get(name) ?? 0) + count);
    return Object.fromEntries(sums);
  };
  const [out, drops, counters] = (["out", "drops", "counters"] as const).map((kind) => add(one[kind], other[kind]));
  return { in: one.in + other.in, out, drops, counters };
}

/** A node's counts go on from one graph to the next, by its name. */
export class GraphCounters {
  private readonly blocks = new Map<string, Block>();
  private readonly lost = new Map<string, number>();

  slotsFor(name: string, node: GraphNode, settles = false): CounterSlots {
    const own = namesOf(node);
    const names = settles ? { ...own, drops: [...new Set([...own.drops, UNSETTLED])] } : own;
    const key = JSON.stringify([name, names]);
    const block = this.blocks.get(key) ?? allocateBlock(name, names);
    this.blocks.set(key, block);
    return block.slots;
  }

  read(): Record<string, NodeCounters> {
    const values = (slots: Readonly<Record<string, number>>): Record<string, number> =>
      Object.fromEntries(Object.entries(slots).map(([name, slot]) => [name, arena.f64[slot]]));
    const node = (slots: CounterSlots): NodeCounters => ({
      in: arena.f64[slots.in],
      out: values(slots.out),
      drops: values(slots.drops),
      counters: values(slots.counters),
    });
    const totals = new Map<string, NodeCounters>();
    for (const { node: name, slots } of this.blocks.values())
      totals.set(name, addCounters(totals.get(name), node(slots)));
    for (const [name, count] of this.lost)
      totals.set(name, addCounters(totals.get(name), { in: 0, out: {}, drops: { [LCORE_DIED]: count }, counters: {} }));
    return Object.fromEntries(totals);
  }

  /** Counts as dropped what these nodes had in hand when their lcore died. */
  writeOff(nodes: readonly string[]): void {
    const died = new Set(nodes);
    for (const [name, { in: entered, out, drops }] of Object.entries(this.read())) {
      const inHand = [...Object.values(out), ...Object.values(drops)].reduce((left, count) => left - count, entered);
      if (inHand > 0 && died.has(name)) this.lost.set(name, (this.lost.get(name) ?? 0) + inHand);
    }
  }

  destroy(): void {
    for (const { address } of this.blocks.values()) arena.free(address);
    this.blocks.clear();
    this.lost.clear();
  }
}
