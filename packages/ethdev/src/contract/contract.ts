// What every driver must do, as checks that any test runner can run.
import assert from "node:assert/strict";
import { once } from "node:events";
import { macBytes, parseMac } from "@burstline/config";
import { mbuf } from "@burstline/core";
import { type PortSettings, TxOffload, TxStatus } from "@burstline/ethdev";
import { Bench, numberedFrames, type PortUnderTest, until } from "./bench.ts";

export type { PortUnderTest };

type Ability = "inject" | "collect" | "unplug";

export interface ContractOptions {
  /** Called once for each check. */
  open(): Promise<PortUnderTest>;
  /** What the subjects can do. Checks that need more are left out. */
  readonly abilities: readonly Ability[];
}

interface Check {
  readonly name: string;
  readonly needs?: Ability;
  run(bench: Bench, wire: Required<PortUnderTest>): Promise<void>;
}

function bytesCounted({ port }: Bench, frames: readonly Uint8Array[]): number {
  return port.capabilities.opaque ? 0 : frames.reduce((sum, frame) => sum + frame.length, 0);
}

function manySizes(maxFrame = 1514): number[] {
  return [60, 61, maxFrame, maxFrame - 1, ...Array.from({ length: 96 }, (_, index) => 60 + ((index * 149) % 1400))];
}

const OTHER_SETTINGS: Partial<PortSettings>[] = [
  { mtu: 1400 },
  { macAddress: parseMac("02:00:00:00:0a:01") },
  { extraMacAddresses: [parseMac("02:00:00:00:0a:02")] },
  { multicastAddresses: [parseMac("01:00:5e:00:00:09")] },
  { promiscuous: false },
  { allMulticast: true },
  { vlanIds: [7, 4095] },
  { linkEnabled: false },
];

const CHECKS: Check[] = [
  {
    name: "goes through its life cycle, and only in order",
    async run(bench) {
      const { port, pool } = bench;
      assert.equal(port.link.up, false);
      await assert.rejects(port.start(), { code: "EINVAL" });
      for (let round = 0; round < 2; round++) {
        await bench.start();
        await assert.rejects(port.configure({ pool }), { code: "EBUSY" });
        await port.stop();
        assert.deepEqual([port.state, port.link.up], ["stopped", false]);
      }
      await port.close();
      await assert.rejects(port.start(), { code: "ENODEV" });
    },
  },
  {
    name: "refuses a configuration beyond its capabilities",
    async run({ port, pool }) {
      await assert.rejects(port.configure({ pool, rxQueues: port.capabilities.maxRxQueues + 1 }), { code: "EINVAL" });
      await assert.rejects(port.configure({ pool, txOffloads: ~port.capabilities.txOffloads }), { code: "ENOTSUP" });
    },
  },
  {
    name: "takes each setting, or refuses it and keeps the old one",
    async run(bench) {
      const { port } = bench;
      await bench.start();
      for (const change of OTHER_SETTINGS) {
        const before = port.settings;
        const refusal = await port.set(change).catch((error) => error);
        if (refusal) assert.match(refusal.code, /ENOTSUP|EINVAL/, refusal.message);
        assert.deepEqual(port.settings, refusal ? before : { ...before, ...change });
      }
    },
  },
  {
    name: "counts what it sends, until the statistics are reset",
    async run(bench, wire) {
      const frames = numberedFrames(manySizes(wire.maxFrame));
      await bench.start();
      await bench.transmit(frames);
      await until("the count", () => bench.port.stats().txPackets >= frames.length);
      const { txPackets, txBytes, txErrors } = bench.port.stats();
      assert.deepEqual([txPackets, txBytes, txErrors], [frames.length, bytesCounted(bench, frames), 0]);
      assert.equal(bench.port.xstats().tx_good_packets, frames.length);
      bench.port.resetStats();
      assert.equal(bench.port.stats().txPackets, 0);
    },
  },
  {
    name: "leaves the burst to its caller while the queue is stopped",
    async run(bench) {
      const { port, burst, pool } = bench;
      await bench.start();
      await port.stopQueue("tx", 0);
      burst.push(pool.fromBytes(numberedFrames([60])[0]));
      assert.deepEqual([(await port.openTx()).transmit(burst), burst.count], [TxStatus.Full, 1]);
      await port.startQueue("tx", 0);
      assert.equal((await port.openTx()).transmit(burst), TxStatus.Sent);
    },
  },
  {
    name: "receives frames unchanged and in order",
    needs: "inject",
    async run(bench, wire) {
      const frames = numberedFrames(manySizes(wire.maxFrame));
      await bench.start();
      await wire.inject(frames);
      assert.deepEqual(await bench.receive(frames.length), frames);
      const { rxPackets, rxBytes, rxErrors } = bench.port.stats();
      assert.deepEqual([rxPackets, rxBytes, rxErrors], [frames.length, bytesCounted(bench, frames), 0]);
    },
  },
  {
    name: "adds to a burst without touching what is in it, and never past its end",
    needs: "inject",
    async run(bench, wire) {
      const { burst, pool, port } = bench;
      const frames = numberedFrames([60, 61, 62, 63, 64]);
      await bench.start();
      await wire.inject(frames);
      pool.allocateBulk(burst, burst.capacity - 2);
      const first = burst.at(0);
      const rx = await port.openRx();
      await until("a full burst", () => {
        rx.receive(burst);
        return burst.room <= 0;
      });
      rx.receive(burst);
      assert.deepEqual([burst.count, burst.at(0)], [burst.capacity, first]);
      assert.deepEqual(mbuf.toBytes(burst.at(burst.count - 1)), frames[1]);
      burst.free();
      assert.deepEqual(await bench.receive(3), frames.slice(2));
    },
  },
  {
    name: "receives only for its own addresses when it is not promiscuous",
    needs: "inject",
    async run(bench, wire) {
      const { port } = bench;
      await bench.start();
      await port.set({ promiscuous: false });
      const [mine] = numberedFrames([60], macBytes(port.settings.macAddress));
      const [broadcast] = numberedFrames([61], new Array(6).fill(0xff));
      await wire.inject([...numberedFrames([62], [2, 9, 9, 9, 9, 9]), mine, broadcast]);
      assert.deepEqual(await bench.receive(2), [mine, broadcast]);
    },
  },
  {
    name: "sends frames unchanged and in order",
    needs: "collect",
    async run(bench, wire) {
      const frames = numberedFrames(manySizes(wire.maxFrame));
      await bench.start();
      await bench.transmit(frames);
      assert.deepEqual(await bench.collect(frames.length), frames);
    },
  },
  {
    name: "sends a chain as one frame if it offers to, and leaves a shared packet to its other holder",
    needs: "collect",
    async run(bench) {
      const { burst, pool, port } = bench;
      const [frame] = numberedFrames([600]);
      await bench.start();
      const packet = pool.fromBytes(frame.subarray(0, 101));
      mbuf.chain(packet, pool.fromBytes(frame.subarray(101)));
      burst.push(pool.clone(packet));
      const tx = await port.openTx();
      assert.equal(tx.transmit(burst), TxStatus.Sent);
      tx.flush?.();
      if (port.capabilities.txOffloads & TxOffload.MULTI_SEGS) assert.deepEqual(await bench.collect(1), [frame]);
      else assert.equal(port.stats().txErrors, 1);
      assert.deepEqual(mbuf.toBytes(packet), frame);
      mbuf.free(packet);
    },
  },
  {
    name: "reports its removal once, and then says that it has gone",
    needs: "unplug",
    async run(bench, wire) {
      const { burst, pool, port } = bench;
      let events = 0;
      await bench.start();
      const old = await port.openTx();
      port.on("removed", () => events++);
      await Promise.all([once(port, "removed"), wire.unplug()]);
      burst.push(pool.fromBytes(numberedFrames([60])[0]));
      assert.equal(old.transmit(burst), TxStatus.Gone);
      assert.equal((await port.openTx()).transmit(burst), TxStatus.Gone);
      assert.deepEqual([burst.count, events, port.link.up], [1, 1, false]);
    },
  },
];

/**
 * The checks for one driver. Each ends by closing the port and finding its mempool full.
 *
 *     for (const { name, run } of portContract({ abilities: ["inject"], open })) test(name, run);
 */
export function portContract({ open, abilities }: ContractOptions): { name: string; run(): Promise<void> }[] {
  return CHECKS.filter(({ needs }) => needs === undefined || abilities.includes(needs)).map((check) => ({
    name: check.name,
    async run() {
      const bench = new Bench(await open());
      try {
        await check.run(bench, bench.subject as Required<PortUnderTest>);
      } catch (error) {
        await bench.finish().catch(() => {});
        throw error;
      }
      await bench.finish();
    },
  }));
}
