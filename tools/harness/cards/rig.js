// A modelled card whose wire ends in the test.
import { setTimeout as sleep } from "node:timers/promises";
import { Burst, Mempool, mbuf, Ring } from "@burstline/core";
import { Ports } from "@burstline/ethdev";
import { Emulator, PciBus } from "@burstline/pci";
import { expect, onTestFinished, vi } from "vitest";
import { wireDriver } from "./wire.js";

export const OWN = "02:00:00:00:aa:01";

let rigs = 0;

export const until = (condition) => vi.waitUntil(condition, { timeout: 8000, interval: 1 });

/** Rigs for one kind of card. The first of its models and of its drivers are the usual ones. */
export function cardRig(kind) {
  return {
    openCard: (options) => openCard(kind, options),
    /** A started port. The test fails if it keeps an mbuf after it is closed. */
    async startCard({ config, settings, pool, ...options } = {}) {
      const rig = await openCard(kind, options);
      onTestFinished(() => rig.cleanUp());
      return startPort(rig, rig.port, { config, settings, pool });
    },
  };
}

/** What the contract suite needs, and the PF's registers. `card` is added to the card's arguments. */
async function openCard({ slot, models, drivers }, options = {}) {
  const { card = "", address = slot, devargs = "", firmwareDirectory, wireFrames = 4096 } = options;
  const { driver = drivers[0], model = Object.keys(models)[0] } = options;
  const name = `rig_${rigs++}`;
  const wire = {
    inbound: Ring.create(`${name}_in`, { capacity: 4096 }),
    outbound: Ring.create(`${name}_out`, { capacity: wireFrames }),
    up: true,
  };
  const pool = Mempool.create(name, { count: 2048, bufferSize: 10_000 });
  const burst = new Burst(1);
  const ports = new Ports([wireDriver(wire)]);
  const emulator = await Emulator.start(
    [`${slot},model=${model},mac=${OWN},wire(net_wire0)${card}`],
    { [model]: async () => models[model] },
    ports,
  );
  const rig = {
    ports,
    card: emulator.cards[0],
    inject(frames) {
      for (const frame of frames) {
        burst.push(pool.fromBytes(frame));
        wire.inbound.enqueueBurst(burst);
      }
    },
    async collect(count) {
      const frames = [];
      await until(() => {
        while (wire.outbound.dequeueBurst(burst) > 0) {
          frames.push(mbuf.toBytes(burst.at(0)));
          burst.free();
        }
        return frames.length >= count;
      });
      return frames;
    },
    setWireUp(up) {
      wire.up = up;
      wire.events.linkChanged();
    },
    unplug: () => emulator.cards[0].unplug(),
    async cleanUp() {
      await ports.close();
      await emulator.cards[0].unplug();
      for (const ring of [wire.inbound, wire.outbound]) while (ring.dequeueBurst(burst) > 0) burst.free();
      await emulator.close();
      for (const each of [wire.inbound, wire.outbound, burst, pool]) each.destroy();
    },
  };
  const spy = {
    ...driver,
    probe(probe) {
      rig.pci = probe.pci;
      return driver.probe(probe);
    },
  };
  rig.bus = new PciBus(ports, { drivers: [spy, ...drivers.slice(1)], cards: emulator.cards, firmwareDirectory });
  try {
    rig.port = await ports.attach(address + devargs);
  } catch (error) {
    await rig.cleanUp();
    throw error;
  }
  return rig;
}

/** Starts any port of the rig's card. `pool` has options for its mempool. */
export async function startPort(rig, port, { config, settings, pool: poolOptions } = {}) {
  const pool = Mempool.create(`port_${rigs++}`, { count: 8192, ...poolOptions });
  const burst = new Burst(32);
  onTestFinished(async () => {
    burst.destroy();
    await port.close();
    pool.destroy();
  });
  await port.set({ ...settings });
  await port.configure({ pool, ...config });
  await port.start();
  await until(() => port.link.up);

  async function poll(packets) {
    for (const { id } of port.setup.rx) {
      (await port.openRx(id)).receive(burst);
      for (let index = 0; index < burst.count; index++) {
        const m = burst.at(index);
        const fields = ["segments", "packetType", "rxFlags", "rssHash", "vlanTci", "outerVlanTci", "mark"].map(
          (name) => [name, mbuf[name](m)],
        );
        packets.push({ ...Object.fromEntries(fields), m, queue: id, bytes: Buffer.from(mbuf.toBytes(m)) });
      }
      burst.free();
    }
    return packets;
  }

  return {
    ...rig,
    port,
    pool,
    /** Puts frames on the wire, and returns the packets that come of them. */
    async receive(frames, count = frames.length) {
      const packets = [];
      rig.inject(frames);
      await until(async () => (await poll(packets)).length >= count);
      await sleep(20);
      return poll(packets);
    },
    /** Sends a packet, and returns the frames that come of it. */
    async send(m, count = 1, queue = 0) {
      burst.push(m);
      (await port.openTx(queue)).transmit(burst);
      expect(burst.count).toBe(0);
      return (await rig.collect(count)).map((frame) => Buffer.from(frame));
    },
  };
}
