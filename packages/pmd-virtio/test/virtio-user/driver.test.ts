import { existsSync } from "node:fs";
import { mbuf, offload } from "@burstline/core";
import { TxStatus } from "@burstline/ethdev";
import { portContract } from "@burstline/ethdev/contract";
import { EFFORT, ipFrame, waitFor } from "@burstline/harness";
import { isLinux } from "@burstline/linux";
import { sys } from "@burstline/linux/kit";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { featureMask } from "../../src/ring/features.ts";
import { OFFLOADS, RINGS } from "./mock-back-end.ts";
import { frameOf, useRig } from "./rig.ts";

const hex = (frames) => frames.map((frame) => frame.toString("hex"));

describe.skipIf(!isLinux)("net_virtio_user (needs Linux)", () => {
  const rig = useRig();

  describe.each(["packed_vq=0", "packed_vq=1", "zero_copy=1"])("the port contract, with %s", (args) => {
    async function open() {
      const [mock, sent] = [rig.mock(), []];
      return {
        port: await rig.attach(`,queue_size=1024,${args}`),
        maxFrame: 9000,
        inject: (frames) => expect(frames.every((frame) => mock.inject(frame))).toBe(true),
        async collect(count) {
          await waitFor(
            "frames",
            () => sent.push(...mock.collect().map(({ frame }) => new Uint8Array(frame))) >= count,
          );
          return sent.splice(0);
        },
      };
    }
    for (const { name, run } of portContract({ abilities: ["inject", "collect"], open })) test(name, run);
  });

  test("frames of any size pass both ways and are counted, on every kind of ring, with and without the kernels", async () => {
    const bit = fc.nat(1);
    const options = fc.record({
      packed_vq: bit,
      in_order: bit,
      vectorized: bit,
      mrg_rxbuf: bit,
      zero_copy: bit,
      queue_size: fc.constantFrom(4, 16, 64),
    });
    const size = fc.oneof(
      fc.integer({ min: 14, max: 130 }),
      fc.integer({ min: 14, max: 8000 }),
      fc.constantFrom(64, 1023, 1024, 1518, 1519, 2048, 2049),
    );
    const frame = fc
      .tuple(size, fc.nat(2))
      .map(([length, kind]) => frameOf(length, length).fill([2, 1, 0xff][kind], 0, 6));
    const bursts = fc.array(fc.array(frame, { maxLength: 12 }), { maxLength: 20, size: "max" });
    const property = fc.asyncProperty(options, fc.boolean(), bursts, async (chosen, legacy, all) => {
      const mock = rig.mock({ offered: legacy ? featureMask("MRG_RXBUF") : RINGS });
      const port = await rig.start(
        Object.entries(chosen)
          .map(([name, value]) => `,${name}=${value}`)
          .join(""),
      );
      const [rx, tx, passed] = [await port.openRx(0), await port.openTx(0), { rx: [], tx: [] }];
      expect(mock.has("RING_PACKED")).toBe(!legacy && chosen.packed_vq === 1);
      for (const frames of all) {
        const injected = frames.filter((each) => (chosen.mrg_rxbuf || each.length <= 2048) && mock.inject(each));
        expect(hex(rig.drain(rx))).toEqual(hex(injected));
        for (const each of frames) rig.burst.push(rig.pool.fromBytes(each));
        const got = [];
        for (let tries = 0; tries < frames.length; tries++) {
          tx.transmit(rig.burst);
          got.push(...mock.collect());
        }
        expect(hex(got.map(({ frame }) => frame))).toEqual(hex(frames));
        expect(got.some(({ header }) => header.some(Boolean))).toBe(false);
        passed.rx.push(...injected);
        passed.tx.push(...frames);
      }
      for (const [way, frames] of Object.entries(passed)) {
        const within = (least, most) => frames.filter(({ length }) => length >= least && length <= most).length;
        expect(port.xstats()).toMatchObject({
          [`${way}_good_packets`]: frames.length,
          [`${way}_q0_good_packets`]: frames.length,
          [`${way}_q0_good_bytes`]: frames.reduce((sum, { length }) => sum + length, 0),
          [`${way}_q0_multicast_packets`]: frames.filter(([first]) => first === 1).length,
          [`${way}_q0_broadcast_packets`]: frames.filter(([first]) => first === 0xff).length,
          [`${way}_q0_undersize_packets`]: within(0, 63),
          [`${way}_q0_size_64_packets`]: within(64, 64),
          [`${way}_q0_size_65_127_packets`]: within(65, 127),
          [`${way}_q0_size_512_1023_packets`]: within(512, 1023),
          [`${way}_q0_size_1024_1518_packets`]: within(1024, 1518),
          [`${way}_q0_size_1519_max_packets`]: within(1519, 8000),
        });
      }
      await rig.clear();
    });
    await fc.assert(property, { numRuns: 40 * EFFORT });
  });

  test.each(["packed_vq=0,in_order=0", "packed_vq=1", "vectorized=0", "zero_copy=1"])(
    "the counts wrap at 16 bits, with %s",
    async (args) => {
      const [mock, port] = [rig.mock(), await rig.start(`,${args}`)];
      const [rx, tx, frame] = [await port.openRx(0), await port.openTx(0), frameOf(300)];
      let echoed = 0;
      for (let round = 0; round < 2200; round++) {
        for (let count = 0; count < 31; count++) mock.inject(frame);
        rx.receive(rig.burst);
        tx.transmit(rig.burst);
        echoed += mock.collect().filter((sent) => sent.frame.equals(frame)).length;
      }
      expect(echoed).toBe(2200 * 31);
    },
  );

  test("each queue has its own rings, and a back end with too few is refused", async () => {
    const mock = rig.mock({ pairs: 2 });
    await expect(rig.start(",queues=3", 3)).rejects.toThrow("the port has 3 queue pairs, and the device only 2");
    await rig.clear();
    const [next, port] = [rig.mock(), await rig.start(",queues=3", 2)];
    next.inject(frameOf(70), { queue: 1 });
    rig.send(await port.openTx(1), [frameOf(80)]);
    expect([rig.drain(await port.openRx(0)), rig.drain(await port.openRx(1))]).toEqual([[], [frameOf(70)]]);
    expect([next.collect(0).length, next.collect(1).length, mock.connections]).toEqual([0, 1, 1]);
  });

  test.each(["packed_vq=0", "packed_vq=1"])(
    "it kicks and asks for interrupts only when that is wanted, with %s",
    async (args) => {
      const [mock, port] = [rig.mock(), await rig.start(`,${args}`)];
      const [rx, tx, [incoming, outgoing]] = [await port.openRx(0), await port.openTx(0), mock.rings];
      const kicks = () =>
        rig.send(tx, [frameOf(60)]) === TxStatus.Sent && sys.read(outgoing.kick, Buffer.alloc(8), 8) > 0;
      expect(kicks()).toBe(true);
      mock.memory.writeUInt16LE(1, outgoing.usedArea + (mock.has("RING_PACKED") ? 2 : 0));
      expect([kicks(), incoming.wantsInterrupts, outgoing.wantsInterrupts]).toEqual([false, false, false]);
      rx.setSleeping(true);
      expect(incoming.wantsInterrupts).toBe(true);
      sys.write(incoming.call, BigInt64Array.of(1n), 8);
      expect(sys.poll(Int32Array.of(rx.descriptors[0], 1), 1, 0)).toBe(1);
      rx.setSleeping(false);
      expect(incoming.wantsInterrupts).toBe(false);
    },
  );

  test("a long frame passes whole to a back end that takes it, and is cut for one that does not", async () => {
    const long = Buffer.from(ipFrame({ protocol: 6, payload: frameOf(30_000) }));
    const header = [1, 1, 54, 0, 0xe8, 3, 34, 0, 16, 0];
    for (const [without, count] of [
      [0n, 1],
      [featureMask("HOST_TSO4"), 30],
    ]) {
      const [mock, port] = [rig.mock({ offered: (RINGS | OFFLOADS) & ~without }), await rig.start()];
      mock.inject(long, { header });
      (await port.openRx(0, { pendingOffloads: true })).receive(rig.burst);
      expect([offload.segments(rig.burst.at(0)), mbuf.length(rig.burst.at(0))]).toEqual([30, long.length]);
      (await port.openTx(0, { pendingOffloads: true })).transmit(rig.burst);
      const sent = mock.collect();
      expect(sent.length).toBe(count);
      expect([...sent[0].header]).toEqual(count === 1 ? [...header, 0, 0] : Array(12).fill(0));
      expect(Buffer.concat(sent.map(({ frame }) => frame.subarray(54))).equals(frameOf(30_000))).toBe(true);
      await rig.clear();
    }
  });

  test("a frame over the MTU is received, as by DPDK's driver, and setting the MTU says so", async () => {
    const [mock, port] = [rig.mock(), await rig.start()];
    await port.set({ mtu: 1000 });
    mock.inject(frameOf(1400));
    expect(rig.drain(await port.openRx(0))).toEqual([frameOf(1400)]);
    expect(rig.logged).toContain("net_virtio_user0: the MTU is recorded, but limits nothing on this port");
  });

  test("a frame waits in the ring while the pool is empty", async () => {
    const [mock, port, held] = [rig.mock(), await rig.start(), []];
    const rx = await port.openRx(0);
    for (let m = rig.pool.allocate(); m !== 0; m = rig.pool.allocate()) held.push(m);
    mock.inject(frameOf(60));
    expect([rig.drain(rx), port.stats().rxNoMbuf]).toEqual([[], 1]);
    for (const m of held) mbuf.free(m);
    expect(rig.drain(rx)).toEqual([frameOf(60)]);
  });

  test("a client comes back to its back end, and a queue that was kept is harmless", async () => {
    const [mock, port] = [rig.mock(), await rig.start()];
    const [rx, tx] = [await port.openRx(0), await port.openTx(0)];
    mock.hangUp();
    await waitFor("a new connection", () => mock.connections === 2 && port.link.up);
    mock.inject(frameOf(60));
    expect([rig.drain(rx), rig.send(tx, [frameOf(60)])]).toEqual([[], TxStatus.Gone]);
    expect(rig.drain(await port.openRx(0))).toEqual([frameOf(60)]);
    expect(port.xstats()).toMatchObject({ backend_disconnects: 1, device_faults: 0 });
    expect(rig.logged).toContain("net_virtio_user0: the back end has gone");
  });

  test("a server starts with no back end, and takes its socket away at the end", async () => {
    const port = await rig.start(",server=1");
    expect([port.link.up, existsSync(rig.socket)]).toEqual([false, true]);
    expect(rig.send(await port.openTx(0), [frameOf(60)])).toBe(TxStatus.Gone);
    await rig.clear();
    expect(existsSync(rig.socket)).toBe(false);
  });

  test.each([
    ["", "no back end listens on"],
    [",iface=tap0", "iface is only for path=/dev/vhost-net"],
    [",queue_size=65536", "queue_size"],
  ])("it refuses the arguments '%s'", async (args, reason) => {
    await expect(rig.attach(args)).rejects.toThrow(reason);
  });
});
