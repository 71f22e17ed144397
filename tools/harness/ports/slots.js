import { BurstlineError, defineArgs, macFromBytes } from "@burstline/config";
import { arena, Burst, Mempool, Ring } from "@burstline/core";
import { defineDriver, Ports, RSS_TYPES, RxOffload } from "@burstline/ethdev";
import { SETTING_NAMES } from "@burstline/ethdev/kit";
import { failsafeDriver, failsafeOf } from "@burstline/failsafe";
import { waitFor } from "@burstline/harness";

const module = new URL("./slot-queues.js", import.meta.url).href;

export const pool = Mempool.create("slots", { count: 8192 });
const scratch = new Burst(512);

/** A place where a device can be plugged in, which has every setting and forgets them all when it is pulled. */
class Slot {
  present = arena.allocate(4);
  capabilities = {};
  refuses = new Set();
  /** Further members of its `Device`. */
  more = {};
  /** Set while a driver holds the device. */
  device = undefined;

  constructor(index) {
    this.index = index;
    [this.inbound, this.outbound] = ["in", "out"].map((way) => Ring.create(`${way}${index}`, { capacity: 512 }));
    this.plug();
  }

  get plugged() {
    return arena.i32[this.present >> 2] === 1;
  }

  plug() {
    arena.i32[this.present >> 2] = 1;
  }

  /** Its queues know at once. Its driver knows when this returns a function, and that is called. */
  pull() {
    const { device } = this;
    arena.i32[this.present >> 2] = 0;
    return () => device?.events.removed();
  }

  setLink(up) {
    this.device.linkUp = up;
    this.device.events.linkChanged();
  }

  /** Frees what the device has sent, and returns how many packets that was. */
  takeSent() {
    const count = this.outbound.dequeueBurst(scratch);
    scratch.free();
    return count;
  }

  deliver(count) {
    pool.allocateBulk(scratch, count, 60);
    this.inbound.enqueueBurst(scratch);
  }

  probe(events) {
    if (!this.plugged) throw new BurstlineError("ENODEV", "the slot is empty");
    const device = { events, settings: {}, linkUp: true, missed: 0, setup: undefined, stoppedQueues: new Set() };
    const setter = (name) => (value) => {
      if (this.refuses.has(name)) throw new BurstlineError("EIO", `it will not change its ${name}`);
      device.settings[name] = value;
    };
    this.device = device;
    return {
      capabilities: {
        maxRxQueues: 4,
        maxTxQueues: 4,
        maxMacAddresses: 8,
        rxOffloads: RxOffload.VLAN_STRIP,
        rssTypes: RSS_TYPES,
        rssKeySize: 4,
        rssTableSize: 2,
        ...this.capabilities,
      },
      settings: { macAddress: macFromBytes([2, 0, 0, 0, 1, this.index]) },
      apply: Object.fromEntries(SETTING_NAMES.map((name) => [name, setter(name)])),
      link: () => ({ up: device.linkUp, speed: 1000 * (this.index + 1), fullDuplex: true, autonegotiated: true }),
      start: (setup) => void Object.assign(device, { setup }),
      stop: () => void Object.assign(device, { setup: undefined }),
      close: () => void Object.assign(this, { device: undefined }),
      rxQueue: (queue) => ({ module, export: "rx", args: { queue, ring: this.inbound.address } }),
      txQueue: (queue) => ({
        module,
        export: "tx",
        args: { queue, ring: this.outbound.address, present: this.present },
      }),
      totals: () => ({ stats: { rxMissed: device.missed }, xstats: { missed: device.missed } }),
      ...this.more,
    };
  }

  destroy() {
    for (const ring of [this.inbound, this.outbound]) {
      while (ring.dequeueBurst(scratch) > 0) scratch.free();
      ring.destroy();
    }
    arena.free(this.present);
  }
}

/** Slots, whose devices are net_slot0 and so on, and a fail-safe port over them. */
export class Rig {
  constructor(count) {
    this.slots = Array.from({ length: count }, (_, index) => new Slot(index));
    const probe = ({ name, events }) => this.slots[Number(name.at(-1))].probe(events);
    this.ports = new Ports([failsafeDriver, defineDriver({ name: "net_slot", args: defineArgs({}), probe })]);
  }

  async attach(args = "", devices = this.slots.map(({ index }) => `dev(net_slot${index})`).join()) {
    this.port = await this.ports.attach(`net_failsafe0,hotplug_poll=2,${devices},${args}`.replace(/,$/, ""));
    this.failsafe = failsafeOf(this.port);
    return this.port;
  }

  async start(config) {
    await this.port.configure({ pool, ...config });
    await this.port.start();
  }

  get states() {
    return this.failsafe.status().subDevices.map(({ state }) => state);
  }

  until(...states) {
    return waitFor(`${states}`, () => this.states.join() === states.join(), 10);
  }

  async send(count) {
    pool.allocateBulk(scratch, count, 60);
    const status = (await this.port.openTx()).transmit(scratch);
    const left = scratch.count;
    scratch.free();
    return { status, left, sent: this.slots.map((slot) => slot.takeSent()) };
  }

  async close() {
    await this.ports.close();
    for (const slot of this.slots) slot.destroy();
  }
}
