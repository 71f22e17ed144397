import { ftruncateSync } from "node:fs";
import { mbuf } from "@burstline/core";
import { TxStatus } from "@burstline/ethdev";
import { EFFORT, waitFor } from "@burstline/harness";
import { isLinux } from "@burstline/linux";
import { sys, unixSocket } from "@burstline/linux/kit";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { Request } from "../../src/vhost-user/messages.ts";
import { OFFLOADS, RINGS } from "./mock-back-end.ts";
import { frameOf, useRig } from "./rig.ts";

const SECRET = "not for the back end";
const F_SETFL = 4;

describe.skipIf(!isLinux)("net_virtio_user and a bad back end (needs Linux)", () => {
  const rig = useRig();

  async function expectDropped(port, reason) {
    await waitFor("the line", () => rig.logged.some((line) => line.includes("dropped")));
    expect(rig.logged).toContain(`net_virtio_user0: dropped the back end: ${reason}`);
    expect([port.link.up, port.xstats().device_faults]).toEqual([false, 1]);
  }

  const withBuffers = (count) => (ring) => {
    ring.take().buffers[0].writeUInt16LE(count, 10);
    ring.use(0, 72);
  };

  describe.each(["packed_vq=0", "packed_vq=1", "in_order=0,vectorized=0", "zero_copy=1"])("with %s", (args) => {
    test.each([
      ["an id past the ring", (ring) => ring.use(8, 72), "used a buffer that it was not given"],
      ["a length past the buffer", (ring) => ring.use(0, 2061), "gave a length that does not fit its buffer"],
      ["a length of 4 GB", (ring) => ring.use(0, 2 ** 32 - 1), "gave a length that does not fit its buffer"],
      ["half a header", (ring) => ring.use(0, 6), "gave a length that does not fit its buffer"],
      ["no buffers", withBuffers(0), "gave an impossible number of buffers for a frame"],
      ["more buffers than the ring", withBuffers(9), "gave an impossible number of buffers for a frame"],
    ])("receiving %s stops the port", async (_, misbehave, reason) => {
      const [mock, port] = [rig.mock(), await rig.start(`,queue_size=8,${args}`)];
      misbehave(mock.rings[0]);
      expect(rig.drain(await port.openRx(0))).toEqual([]);
      expect(rig.send(await port.openTx(0), [frameOf(60)])).toBe(TxStatus.Gone);
      await expectDropped(port, `it ${reason}, on receive queue 0`);
    });

    test.each([[[8]], [[0, 0]], [[5]]])("finishing with the buffers %j, of 0 to 3, stops the port", async (ids) => {
      const [mock, port] = [rig.mock(), await rig.start(`,queue_size=8,${args}`)];
      const tx = await port.openTx(0);
      rig.send(tx, Array(4).fill(frameOf(60)));
      for (const id of ids) mock.rings[1].use(id, 0);
      expect(rig.send(tx, Array(8).fill(frameOf(60)))).toBe(TxStatus.Gone);
      await expectDropped(port, "it used a buffer that it was not given, on transmit queue 0");
    });
  });

  test("a used index that runs ahead stops the port, which then takes the back end again", async () => {
    const [mock, port] = [rig.mock(), await rig.start(",queue_size=8")];
    mock.memory.writeUInt16LE(9, mock.rings[0].usedArea + 2);
    rig.drain(await port.openRx(0));
    await expectDropped(port, "it used more buffers than it was given, on receive queue 0");
    await waitFor("the link", () => port.link.up);
    mock.inject(frameOf(60));
    expect(rig.drain(await port.openRx(0))).toEqual([frameOf(60)]);
  });

  test.each([
    [{ request: 1, isReply: true, payload: Buffer.alloc(4) }, "its reply to GET_FEATURES has 4 bytes, not 8"],
    [{ request: 2, isReply: true, payload: Buffer.alloc(8) }, "it sent message 2, which answers no request"],
    [{ request: 1, payload: Buffer.alloc(8), descriptors: [0] }, "it sent message 1, which answers no request"],
  ])("a malformed reply is refused: %#", async (reply, reason) => {
    const mock = rig.mock({
      intercept: ({ request }) => request === Request.GET_FEATURES && !mock.channel.send(reply),
    });
    await expectDropped(await rig.start(), reason);
  });

  test("a silent back end is given up on", async () => {
    const mock = rig.mock({ intercept: () => true });
    vi.useFakeTimers({ toFake: ["setInterval", "clearInterval", "clearTimeout"] });
    const starting = rig.start();
    await waitFor("the question", () => mock.connections === 1 && vi.getTimerCount() > 0);
    vi.advanceTimersByTime(5000);
    vi.useRealTimers();
    await expectDropped(await starting, "it has not answered GET_FEATURES in 5 seconds");
  });

  test("it cannot shrink the memory, or stall a queue through its event descriptors", async () => {
    const [mock, port] = [rig.mock(), await rig.start()];
    expect(() => ftruncateSync(mock.file, 0)).toThrow("EPERM");
    for (const fd of [mock.rings[0].call, mock.rings[1].kick]) sys.fcntl(fd, F_SETFL, 0);
    sys.write(mock.rings[1].kick, BigInt64Array.of(-2n), 8);
    (await port.openRx(0)).setSleeping(true);
    expect(rig.send(await port.openTx(0), [frameOf(60)])).toBe(TxStatus.Sent);
  });

  test("whatever it writes in the memory, it gets only what is sent, and we get only what it wrote", async () => {
    const marked = Array.from({ length: 256 }, () => rig.pool.fromBytes(Buffer.alloc(2048, SECRET)));
    for (const m of marked) mbuf.free(m);
    const value = fc.oneof(fc.nat(9), fc.nat(2100), fc.nat(0xffff), fc.constantFrom(0x8080, 0x101));
    const place = fc.constantFrom("descriptors", "available", "usedArea", "header");
    const scribble = fc.record({ ring: fc.nat(1), place, at: fc.nat(63), value });
    const step = fc.record({
      size: fc.integer({ min: 14, max: 5000 }),
      scribbles: fc.array(scribble, { maxLength: 3 }),
    });
    const steps = fc.array(step, { maxLength: 40, size: "max" });
    const property = fc.asyncProperty(
      fc.tuple(fc.nat(1), fc.nat(1), fc.nat(1), fc.nat(1)),
      steps,
      async ([packed, inOrder, simd, zeroCopy], all) => {
        const mock = rig.mock({ offered: RINGS | OFFLOADS });
        const port = await rig.start(
          `,queue_size=8,packed_vq=${packed},in_order=${inOrder},vectorized=${simd},zero_copy=${zeroCopy}`,
        );
        const [rx, tx, [incoming, outgoing]] = [await port.openRx(0), await port.openTx(0), mock.rings];
        const buffers = Array.from({ length: 8 }, () => incoming.take().buffers[0]);
        for (const [turn, { size, scribbles }] of all.entries()) {
          const header = buffers[turn % 8].fill(0, 0, 12).fill(1, 10, 11);
          incoming.use(turn % 8, 12 + (size % 2048));
          rig.send(tx, [frameOf(size)]);
          outgoing.use(outgoing.used % 8, 0, [{ buffers: Array(packed ? Math.ceil(size / 2048) : 1) }]);
          for (const { ring, place, at, value } of scribbles) {
            if (place === "header") header.writeUInt16LE(value, 2 * (at % 6));
            else mock.memory.writeUInt16LE(value, mock.rings[ring][place] + 2 * at);
          }
          if (zeroCopy && turn % 2) {
            rx.receive(rig.burst);
            tx.transmit(rig.burst);
            rig.burst.free();
          }
          expect(rig.drain(rx).some((frame) => frame.includes(SECRET.slice(0, 7)))).toBe(false);
        }
        expect(mock.memory.includes(SECRET.slice(0, 7))).toBe(false);
        await rig.clear();
      },
    );
    await fc.assert(property, { numRuns: 150 * EFFORT });
  });

  test("whatever it says at any step of a start, the start ends and nothing leaks", async () => {
    const words = fc.tuple(fc.nat(20), fc.constantFrom(5, 5, 1, 0, 13), fc.constantFrom(8, 8, 0, 2 ** 31));
    const bytes = fc.tuple(words, fc.uint8Array({ maxLength: 20, size: "max" }));
    const property = fc.asyncProperty(fc.nat(18), bytes, async (turn, [header, rest]) => {
      let heard = 0;
      const intercept = () => {
        if (heard++ !== turn) return false;
        unixSocket.send(mock.fd, Buffer.concat([Buffer.from(Uint32Array.from(header).buffer), rest]));
        mock.channel.close();
        return true;
      };
      const mock = rig.mock({ intercept });
      const port = await rig.start();
      const ends = () => port.xstats().device_faults + port.xstats().backend_disconnects;
      if (heard > turn) await waitFor("the end", () => ends() === 1 && !port.link.up);
      await rig.clear();
    });
    await fc.assert(property, { numRuns: 50 * EFFORT });
  });
});
