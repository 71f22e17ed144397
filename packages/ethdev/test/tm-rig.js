import { arena, Burst, MAX_BURST, Mempool, mbuf } from "@burstline/core";
import { Ports } from "@burstline/ethdev";
import { systemClock } from "@burstline/linux/internal";
import { ringDriver } from "@burstline/pmd-memory";
import { expect, onTestFinished } from "vitest";

export const pool = Mempool.create("tm", { count: 16_384 });
export const ROOT = 5000;

const realNow = systemClock.now;
const word = (m, index) => (mbuf.data(m) >> 2) + index;

/**
 * A ring port on a clock that moves only when it is told to. Each queue stands for an lcore, since it has an object of
 * its own. Packets carry a flow and a serial number, by which the rig sees what left, and in which order.
 */
export class Rig {
  /** In microseconds. */
  time = 1e9;
  /** By flow. */
  bytes = [];
  packets = [];
  refused = 0;
  accepted = 0;
  #serials = [];
  #lastSeen = [];
  #burst = new Burst(MAX_BURST);
  #profiles = 0;

  static async open(queues = 1, use = {}, config = {}) {
    const rig = new Rig();
    systemClock.now = () => rig.time;
    rig.use = use;
    rig.port = await new Ports([ringDriver]).attach("net_ring0,accounting=1");
    rig.tm = rig.port.tm;
    await rig.port.configure({ pool, rxQueues: queues, txQueues: queues, ...config });
    rig.port.use(() => rig.#reopen());
    await rig.port.start();
    return rig;
  }

  static async forTest(...args) {
    const rig = await Rig.open(...args);
    onTestFinished(() => rig.close());
    return rig;
  }

  async #reopen() {
    const ids = this.port.setup?.tx.map(({ id }) => id) ?? [];
    this.tx = await Promise.all(ids.map((id) => this.port.openTx(id, this.use)));
    this.rx = await Promise.all(ids.map((id) => this.port.openRx(id, this.use)));
  }

  async close() {
    await this.port.close();
    this.#burst.destroy();
    systemClock.now = realNow;
    expect(pool.inUse).toBe(0);
  }

  /** The id of a new profile. */
  async shaper(rate, { size, ...options } = {}) {
    await this.tm.addShaperProfile(this.#profiles, { ...options, peak: { rate, size } });
    return this.#profiles++;
  }

  /** A flow keeps to one queue and one leaf. Returns how many packets were taken. */
  offer({ queue = 0, leaf, flow = leaf ?? queue, size = 1000, count = 8, prepare }) {
    const burst = this.#burst;
    for (let index = 0; index < count; index++) {
      const m = pool.allocate(size);
      if (m === 0) throw new Error("the pool is empty");
      this.#serials[flow] = (this.#serials[flow] ?? 0) + 1;
      arena.i32.set([flow, this.#serials[flow], queue], word(m, 0));
      if (leaf !== undefined) mbuf.setSchedLeaf(m, leaf);
      prepare?.(m);
      burst.push(m);
    }
    this.tx[queue].transmit(burst);
    const taken = count - burst.count;
    this.accepted += taken;
    this.refused += burst.count;
    burst.free();
    return taken;
  }

  /** Takes up to `most` packets off a queue's wire. */
  receive(queue, most = MAX_BURST) {
    const burst = new Burst(most, this.#burst.table);
    this.rx[queue].receive(burst);
    for (let index = 0; index < burst.count; index++) {
      const m = burst.at(index);
      const [flow, serial, own] = arena.i32.subarray(word(m, 0), word(m, 3));
      if (own !== queue) throw new Error(`a packet of queue ${own} left by queue ${queue}`);
      if (serial <= this.#lastSeen[flow]) throw new Error(`flow ${flow} is out of order`);
      this.#lastSeen[flow] = serial;
      this.bytes[flow] = (this.bytes[flow] ?? 0) + mbuf.length(m);
      this.packets[flow] = (this.packets[flow] ?? 0) + 1;
    }
    burst.free();
  }

  get received() {
    return this.packets.reduce((sum, count) => sum + count, 0);
  }

  /** Makes these offers at every step, and returns the bytes that each flow sent meanwhile. */
  run(microseconds, offers = [], { step = 500, wire = MAX_BURST } = {}) {
    const before = [...this.bytes];
    for (const end = this.time + microseconds; this.time < end; ) {
      this.time += step;
      for (const offer of offers) this.offer(offer);
      for (const [queue, tx] of this.tx.entries()) {
        tx.release?.(0);
        this.receive(queue, wire);
      }
    }
    return this.bytes.map((bytes, flow) => bytes - (before[flow] ?? 0));
  }

  /** In bytes a second, once the buckets' first fill is spent. */
  rates(offers, options) {
    this.run(100_000, offers, options);
    return this.run(1e6, offers, options);
  }
}

export function expectNear(actual, expected, share = 0.02, slack = 0) {
  expect(Math.abs((actual ?? 0) - expected), `${actual} is not ${expected}`).toBeLessThanOrEqual(
    share * expected + slack,
  );
}
