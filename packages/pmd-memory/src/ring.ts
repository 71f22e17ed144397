import { BurstlineError, bool, custom, defineArgs, type MacAddress, quote } from "@burstline/config";
import { Burst, MAX_BURST, Ring } from "@burstline/core";
import { defineDriver } from "@burstline/ethdev";
import { queueRecipe } from "./recipes.ts";

const MAX_QUEUES = 16;
const DEFAULT_CAPACITY = 1023;

const nodeAction = custom({
  expects: "NAME:NODE:CREATE or NAME:NODE:ATTACH",
  help: "Share the rings NAME with other ring ports. NODE has no effect here",
  parse(text) {
    const [, name, action] = /^([^:]+):\d+:(CREATE|ATTACH)$/i.exec(text) ?? [];
    if (!name) throw new BurstlineError("EINVAL", `${quote(text)} is not NAME:NODE:CREATE or NAME:NODE:ATTACH`);
    return { name, attach: action.toUpperCase() === "ATTACH" };
  },
});

/** The rings behind one port, or behind several that share them. Each is made when a queue first needs it. */
class RingSet {
  private static readonly named = new Map<string, RingSet>();
  private readonly name: string;
  private readonly shared: boolean;
  private readonly rings: Ring[] = [];
  /** Made now, so that closing works in a full arena. */
  private readonly leftovers = new Burst(MAX_BURST);
  private ports = 1;

  private constructor(name: string, shared: boolean) {
    this.name = name;
    this.shared = shared;
    RingSet.named.set(name, this);
  }

  static create(name: string, shared: boolean): RingSet {
    if (RingSet.named.has(name)) throw new BurstlineError("EEXIST", `the rings ${name} exist already`);
    return new RingSet(name, shared);
  }

  static attach(name: string): RingSet {
    const set = RingSet.named.get(name);
    if (!set?.shared) throw new BurstlineError("ENOENT", `no port was made with nodeaction=${name}:0:CREATE`);
    set.ports++;
    return set;
  }

  ring(queue: number): number {
    const alone = !this.shared;
    const options = { capacity: DEFAULT_CAPACITY, singleProducer: alone, singleConsumer: alone };
    this.rings[queue] ??= Ring.create(`ETH_RXTX${queue}_${this.name}`, options);
    return this.rings[queue].address;
  }

  leave(): void {
    if (--this.ports > 0) return;
    RingSet.named.delete(this.name);
    for (const ring of this.rings.filter(Boolean)) {
      while (ring.dequeueBurst(this.leftovers) > 0) this.leftovers.free();
      ring.destroy();
    }
    this.leftovers.destroy();
  }
}

/** Receives on each queue what was sent on the queue of the same number. Packets stay in the ring until it closes. */
export const ringDriver = defineDriver({
  name: "net_ring",
  aliases: ["eth_ring"],
  args: defineArgs({
    nodeaction: nodeAction,
    accounting: bool({
      default: false,
      help: "Count bytes and set each packet's port, which means reading every mbuf",
    }),
  }),
  probe({ name, args: { nodeaction, accounting } }) {
    const rings = nodeaction?.attach
      ? RingSet.attach(nodeaction.name)
      : RingSet.create(nodeaction?.name ?? name, nodeaction !== undefined);
    return {
      capabilities: { maxRxQueues: MAX_QUEUES, maxTxQueues: MAX_QUEUES, opaque: !accounting },
      settings: { macAddress: "00:00:00:00:00:00" as MacAddress, allMulticast: true },
      softwareOffloads: true,
      start({ rx, tx }) {
        for (const { id } of [...rx, ...tx]) rings.ring(id);
      },
      close: () => rings.leave(),
      rxQueue: (queue) =>
        queueRecipe(accounting ? "accountingRingRx" : "ringRx", { queue, ring: rings.ring(queue.id) }),
      txQueue: (queue) =>
        queueRecipe(accounting ? "accountingRingTx" : "ringTx", { queue, ring: rings.ring(queue.id) }),
    };
  },
});
