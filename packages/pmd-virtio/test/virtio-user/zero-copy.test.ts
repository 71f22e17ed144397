import { arena, Mempool, mbuf } from "@burstline/core";
import { EFFORT, waitFor } from "@burstline/harness";
import { isLinux } from "@burstline/linux";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { frameOf, useRig } from "./rig.ts";

const bytesOf = (m) => Buffer.from(mbuf.toBytes(m));
const sharedPools = () => Mempool.list().filter(({ name }) => name.startsWith("virtio_shared"));

describe.skipIf(!isLinux)("net_virtio_user with zero_copy=1 (needs Linux)", () => {
  const rig = useRig();

  async function open(args = "") {
    const [mock, port] = [rig.mock(), await rig.start(`,zero_copy=1,${args || "queue_size=8"}`)];
    const [rx, tx] = [await port.openRx(0), await port.openTx(0)];
    function receive(frame) {
      mock.inject(frame);
      rx.receive(rig.burst);
      const m = rig.burst.at(0);
      rig.burst.shift(1);
      return m;
    }
    return { mock, port, tx, receive };
  }

  describe.each(["packed_vq=0", "packed_vq=1", "vectorized=0"])("and %s", (args) => {
    test("a frame goes back from where the back end wrote it, and its mbuf is out of reach", async () => {
      const { mock, port, tx, receive } = await open(args);
      const m = receive(frameOf(1500));
      const written = mock.memory.indexOf(frameOf(1500));
      expect([mbuf.port(m), mbuf.headroom(m), mbuf.tailroom(m)]).toEqual([port.id, 128, 548]);
      rig.burst.push(m);
      tx.transmit(rig.burst);
      expect(mock.rings[1].take().buffers[0].byteOffset - mock.memory.byteOffset).toBe(written - 12);
      mock.memory.fill(0xff);
      expect([mbuf.length(m), mbuf.refCount(m), mbuf.next(m)]).toEqual([1500, 1, 0]);
    });

    test("a short frame is copied", async () => {
      const { receive } = await open(args);
      const packets = [255, 256].map((size) => receive(frameOf(size)));
      expect(packets.map((m) => rig.pool.ownsAlone(m))).toEqual([true, false]);
      for (const m of packets) mbuf.free(m);
    });

    test("frames are copied while the program holds all the spare mbufs", async () => {
      const { receive } = await open(`queue_size=8,${args}`);
      const held = Array.from({ length: 1100 }, (_, seed) => receive(frameOf(300, seed)));
      expect(held.every((m, seed) => bytesOf(m).equals(frameOf(300, seed)))).toBe(true);
      expect(rig.pool.inUse).toBe(1100 - 1024 - 8);
      for (const m of held) mbuf.free(m);
      const next = receive(frameOf(300));
      expect(rig.pool.inUse).toBe(0);
      mbuf.free(next);
    });
  });

  test("a frame outlives its back end and its port, and then the memory goes", async () => {
    const { mock, port, receive } = await open();
    const m = receive(frameOf(1500));
    mock.hangUp();
    await waitFor("a new connection", () => mock.connections === 2 && port.link.up);
    expect(mock.memory.includes(frameOf(1500))).toBe(false);
    await rig.clear();
    expect([bytesOf(m), sharedPools().length]).toEqual([frameOf(1500), 1]);
    mbuf.free(m);
    await waitFor("the pool to go", () => sharedPools().length === 0);
  });

  test("frames that were edited, shared or made elsewhere are sent as they are, in any mix", async () => {
    function prepend(m, size) {
      const at = mbuf.prepend(m, size);
      arena.u8.fill(0xff, at, at + size);
      return m;
    }
    const keep = (m, kept) => kept.push([m, bytesOf(m)]) && m;
    const edits = [
      (m) => m,
      (m) => prepend(m, 3),
      (m) => prepend(m, 114),
      (m) => prepend(m, 128),
      (m) => mbuf.adjust(m, 5) && m,
      (m) => mbuf.chain(m, rig.pool.fromBytes(frameOf(40))) && m,
      (m, kept) => rig.pool.clone(keep(m, kept)),
      (m, kept) => rig.pool.copy(keep(m, kept)),
      (m, kept) => mbuf.retain(m) ?? keep(m, kept),
    ];
    const frame = fc.tuple(fc.oneof(fc.integer({ min: 20, max: 2048 }), fc.constant(2048)), fc.constantFrom(...edits));
    const bursts = fc.array(fc.array(frame, { maxLength: 12 }), { maxLength: 12, size: "max" });
    const property = fc.asyncProperty(
      fc.tuple(fc.nat(1), fc.nat(1), fc.nat(1)),
      bursts,
      async ([packed, inOrder, simd], all) => {
        const { mock, port, tx, receive } = await open(
          `queue_size=8,packed_vq=${packed},in_order=${inOrder},vectorized=${simd}`,
        );
        const [kept, expected, got] = [[], [], []];
        for (const frames of all) {
          const packets = frames.map(([size, edit]) => edit(receive(frameOf(size, size)), kept));
          expected.push(...packets.map(bytesOf));
          for (const m of packets) rig.burst.push(m);
          for (const _ of packets) {
            tx.transmit(rig.burst);
            got.push(...mock.collect());
          }
        }
        expect(got.map(({ frame }, index) => frame.equals(expected[index]))).toEqual(expected.map(() => true));
        expect(got.some(({ header }) => header.some(Boolean))).toBe(false);
        expect(port.xstats()).toMatchObject({
          tx_good_bytes: Buffer.concat(expected).length,
          tx_q0_good_bytes: Buffer.concat(expected).length,
          tx_q0_broadcast_packets: expected.filter((each) => each.readIntBE(0, 6) === -1).length,
        });
        expect(kept.every(([m, bytes]) => bytesOf(m).equals(bytes))).toBe(true);
        for (const [m] of kept) mbuf.free(m);
        await rig.clear();
        expect(sharedPools()).toEqual([]);
      },
    );
    await fc.assert(property, { numRuns: 40 * EFFORT });
  });
});
