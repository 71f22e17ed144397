import { ftruncateSync, openSync, writeFileSync } from "node:fs";
import { TxStatus } from "@burstline/ethdev";
import { EFFORT, waitFor } from "@burstline/harness";
import { isLinux } from "@burstline/linux";
import { memoryFile, sys, unixSocket } from "@burstline/linux/kit";
import fc from "fast-check";
import { afterEach, describe, expect, test } from "vitest";
import { encode } from "../src/control/messages.ts";
import {
  HEAD,
  hugeFile,
  MockPeer,
  REGION_SIZES,
  SLOTS,
  TAIL,
  TO_CLIENT,
  TO_SERVER,
  unsealedFile,
} from "./mock-peer.ts";
import { frameOf, newSocket, spareHugePages, useRig } from "./rig.ts";

const edges = (...values) => fc.constantFrom(...values, 0, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1);
const descriptor = fc.record({
  flags: fc.constantFrom(0, 0, 1, 2),
  region: fc.constantFrom(1, 1, 1, 1, 1, 1, 2, 0xffff),
  length: fc.oneof({ arbitrary: fc.nat(3000), weight: 6 }, edges(13, 14, 60_000, 65_535, 65_536, 70_000, 70_001)),
  offset: fc.oneof({ arbitrary: fc.nat(70_000), weight: 6 }, edges(69_986, 69_987, 70_000)),
});
const isInside = ({ region, offset, length }) => offset + length <= REGION_SIZES[region];

describe.skipIf(!isLinux)("a bad peer (needs Linux)", () => {
  const rig = useRig();
  const peers = [];
  const keep = (peer) => peers[peers.push(peer) - 1];
  const dial = async () => keep(await MockPeer.dial(rig.socket));
  afterEach(() => {
    for (const peer of peers.splice(0)) peer.close();
  });

  async function connected() {
    const [server, peer] = [await rig.start("role=server"), await dial()];
    expect(await peer.play()).toMatchObject({ type: "connected" });
    return { server, peer };
  }

  function plainFile(peer, path) {
    writeFileSync(path, Buffer.alloc(8000));
    return peer.own(openSync(path, "r+"));
  }

  test.each([
    ["init", { bytes: Buffer.alloc(127) }, "not 128 bytes"],
    ["init", { bytes: Buffer.alloc(4000) }, "not 128 bytes"],
    ["init", { bytes: Buffer.alloc(128) }, "unknown type 0"],
    ["init", { type: "ack" }, "expected init, not ack"],
    ["init", { version: 0x100 }, "only version 2.0"],
    ["init", { mode: 1 }, "only Ethernet"],
    ["region", { index: 1 }, "out of order"],
    ["region", { size: 0 }, "is empty"],
    ["region", { size: 8001 }, "larger than its file"],
    ["region", { size: 2 ** 63 }, "at most 1792 MB"],
    ["region", { fds: [] }, "needs one descriptor, and has 0"],
    ["region", (peer) => ({ fds: peer.files }), "needs one descriptor, and has 2"],
    ["region", (peer) => ({ fds: [plainFile(peer, newSocket())] }), /not a memory file|not sealed/],
    ["region", (peer) => ({ fds: [peer.own(sys.eventfd(0, 0))] }), "not a memory file"],
    ["region", (peer) => ({ fds: [peer.own(openSync(`/proc/self/fd/${peer.files[0]}`, "r"))] }), "cannot map"],
    ["toServer", { index: 1 }, "out of order"],
    ["toClient", { flags: 1 }, "out of order"],
    ["toServer", { region: 2 }, "unknown region"],
    ["toServer", { offset: 7748 }, "does not fit"],
    ["toServer", { offset: 2 ** 32 - 4 }, "does not fit"],
    ["toServer", { offset: 2 }, "not aligned"],
    ["toServer", { log2Size: 9 }, "does not fit"],
    ["toServer", { log2Size: 32 }, "more than 16384 slots"],
    ["toServer", { privateHeaderSize: 8 }, "private headers"],
    ["toServer", (peer) => ({ fds: [peer.files[0]] }), "no eventfd"],
    ["toServer", { offset: 7744 }, "cookie"],
  ])("is refused for a %s with %o", async (step, change, reason) => {
    const [server, peer] = [await rig.start("role=server"), await dial()];
    const script = peer.script();
    Object.assign(script[step], typeof change === "function" ? change(peer) : change);
    expect((await peer.play(script)).reason).toMatch(reason);
    expect([server.link.up, rig.logged]).toEqual([false, [expect.stringMatching(reason)]]);
    expect(await (await dial()).play()).toMatchObject({ type: "connected" });
  });

  test.for(["during", "after"])("is dropped for shrinking its memory %s the handshake", async (when) => {
    const [server, peer] = [await rig.start("role=server,allow-unsealed=yes"), await dial()];
    const { connect, ...before } = peer.script(unsealedFile);
    await peer.play(when === "during" ? before : { ...before, connect });
    const rx = await server.openRx();
    ftruncateSync(peer.files[0], 0);
    if (when === "during") peer.send(connect);
    else rx.receive(rig.burst);
    const reason = when === "during" ? /has shrunk|cookie/ : "region 0 has shrunk, or lost a page";
    expect((await peer.next()).reason).toMatch(reason);
    expect([server.link.up, rig.burst.count, rig.logged]).toEqual([false, 0, [expect.stringMatching(reason)]]);
    expect(await (await dial()).play()).toMatchObject({ type: "connected" });
  });

  test("is refused for huge pages, whatever their seals, and for more of them than there are", async ({ skip }) => {
    const size = 1 << 30;
    const fd = hugeFile(size);
    skip(fd < 0, "this kernel has no huge pages");
    const answers = [];
    for (const allowed of ["no", "yes"]) {
      const [server, peer] = [await rig.start(`role=server,allow-unsealed=${allowed}`), await dial()];
      const script = peer.script();
      Object.assign(script.buffers, { size, fds: [fd] });
      answers.push((await peer.play(script)).reason);
      await server.close();
    }
    sys.close(fd);
    expect(answers[0]).toBe("region 1 is on huge pages, which cannot be sealed; see allow-unsealed");
    if (spareHugePages() < 512) expect(answers[1]).toMatch(/region 1: cannot map it: .* no huge page/);
  });

  test("reaches each of its regions on huge pages, up to the size that it named and no further", async ({ skip }) => {
    skip(spareHugePages() < 6, "it needs 6 huge pages of 2 MB");
    const [server, peer] = [await rig.start("role=server,allow-unsealed=yes"), await dial()];
    const { init, region, buffers, ...rest } = peer.script();
    const size = (3 << 20) + 5;
    const huge = [2, 3, 4].map((index) => {
      peer.files[index] = peer.own(hugeFile(4 << 20));
      return { type: "addRegion", index, size, fds: [peer.files[index]] };
    });
    const answer = await peer.play([init, region, buffers, ...huge, ...Object.values(rest)]);
    expect(answer).toMatchObject({ type: "connected" });
    const places = [4, 2, 3].map((index) => ({ region: index, length: 900, offset: size - 900 }));
    const frames = places.map((_, slot) => frameOf(900, slot));
    for (const ring of [TO_CLIENT, TO_SERVER]) {
      for (const [slot, place] of places.entries()) peer.describe(ring, slot, place);
      peer.describe(ring, 3, { ...places[0], length: 901 });
      peer.setWord(ring + HEAD, 4);
    }
    await rig.send(server, [...frames, frames[0]]);
    expect(places.map(({ region, offset }) => new Uint8Array(peer.read(region, offset, 900)))).toEqual(frames);
    expect(await rig.drain(server)).toEqual(frames);
    expect(server.stats()).toMatchObject({ rxErrors: 1, txErrors: 1 });
  });

  test("can spoil any byte of its handshake, and add descriptors, to no effect on the next client", async () => {
    const server = await rig.start("role=server");
    const spoil = fc.record({
      step: fc.nat(5),
      at: fc.nat(16),
      value: fc.nat(255),
      strays: fc.constantFrom(0, 0, 1, 7),
    });
    const property = fc.asyncProperty(fc.array(spoil, { maxLength: 3 }), async (spoils) => {
      const peer = await dial();
      const steps = Object.values(peer.script()).map((step) => ({ bytes: encode(step), fds: step.fds ?? [] }));
      for (const { step, at, value, strays } of spoils) {
        steps[step].bytes[at] = value;
        steps[step].fds = [...steps[step].fds, ...new Array(strays).fill(peer.files[1])].slice(0, 8);
      }
      const { type } = await peer.play(steps);
      expect(server.link.up).toBe(type === "connected");
      expect(await rig.drain(server)).toEqual([]);
      if (type === "connected" || type === "ack") expect(await peer.play([Buffer.of(0)])).toHaveProperty("reason");
      peer.close();
    });
    await fc.assert(property, { numRuns: 200 * EFFORT });
    expect(rig.logged.length).toBeLessThanOrEqual(64);
    expect((await rig.start("role=client")).link.up).toBe(true);
  });

  test("cannot add a region once it is connected", async () => {
    const { server, peer } = await connected();
    const late = { type: "addRegion", index: 2, size: 100, fds: [peer.own(memoryFile.create("late", 100))] };
    expect((await peer.play([late])).reason).toBe("addRegion came after the handshake");
    expect(server.link.up).toBe(false);
  });

  test("is dropped when it falls silent, and a crowd of them keeps nobody out", async () => {
    await rig.start("role=server");
    await rig.start("role=server,id=1");
    const halfway = await dial();
    await halfway.play([halfway.script().init]);
    const crowd = [];
    while (crowd.length < 256) crowd.push(await dial());
    expect((await rig.start("id=1")).link.up).toBe(true);
    expect((await crowd[0].next()).reason).toBe("too many clients are connecting");
    for (const peer of [halfway, crowd[255]]) expect((await peer.next()).reason).toMatch("more than 5 seconds");
    expect((await rig.start("id=0")).link.up).toBe(true);
  });

  test("gets only its sound frames received", async () => {
    const { server, peer } = await connected();
    const memory = frameOf(REGION_SIZES[1]);
    peer.write(1, 0, memory);
    let head = 0;
    const property = fc.asyncProperty(fc.array(descriptor, { minLength: 1, maxLength: SLOTS }), async (drawn) => {
      const chains = [[]];
      for (const each of drawn.with(-1, { ...drawn.at(-1), flags: 0 })) {
        peer.describe(TO_SERVER, head++, each);
        chains.at(-1).push(each);
        if (each.flags !== 1) chains.push([]);
      }
      chains.pop();
      const sound = chains
        .filter((chain) => chain.every(isInside))
        .map((chain) => Buffer.concat(chain.map(({ offset, length }) => memory.subarray(offset, offset + length))))
        .filter(({ length }) => length >= 14 && length <= 65_535);
      server.resetStats();
      peer.setWord(TO_SERVER + HEAD, head);
      const got = await rig.drain(server);
      expect(got.map((frame, index) => sound[index]?.equals(frame))).toEqual(sound.map(() => true));
      expect([server.stats().rxErrors, peer.word(TO_SERVER + TAIL)]).toEqual([chains.length - sound.length, head]);
    });
    await fc.assert(property, { numRuns: 500 * EFFORT });
    expect(rig.logged).toEqual([expect.stringMatching("its memif peer sent a frame")]);
  });

  test("gets frames written only inside the buffers that it offered", async () => {
    const { server, peer } = await connected();
    const offers = fc.array(descriptor, { minLength: SLOTS, maxLength: SLOTS });
    let tail = 0;
    const property = fc.asyncProperty(offers, fc.integer({ min: 14, max: 4000 }), async (offered, size) => {
      const [frame, expected] = [frameOf(size, tail), Buffer.alloc(REGION_SIZES[1])];
      peer.write(1, 0, expected);
      for (const [slot, each] of offered.entries()) peer.describe(TO_CLIENT, tail + slot, each);
      peer.setWord(TO_CLIENT + HEAD, tail + SLOTS);
      server.resetStats();
      await rig.send(server, [frame]);

      const used = offered.slice(0, peer.word(TO_CLIENT + TAIL) - tail);
      const lengths = used.map((_, slot) => peer.descriptor(TO_CLIENT, tail + slot).length);
      let at = 0;
      for (const [slot, length] of lengths.entries()) {
        if (length === 0) continue;
        expect(isInside(used[slot]) && length <= used[slot].length).toBe(true);
        expected.set(frame.subarray(at, at + length), used[slot].offset);
        at += length;
      }
      const { txPackets, txErrors } = server.stats();
      expect([at, txPackets, txErrors]).toEqual(at === 0 ? [0, 0, 1] : [size, 1, 0]);
      if (isInside(offered[0]) && offered[0].length >= size) expect(lengths).toEqual([size]);
      expect(peer.read(1, 0, expected.length).equals(expected)).toBe(true);
      tail += used.length;
    });
    await fc.assert(property, { numRuns: 500 * EFFORT });
  });

  test("cannot use its counters, or an endless chain, to get more than a ring holds", async () => {
    const { server, peer } = await connected();
    const link = { flags: 1, region: 1, offset: 0, length: 60 };
    for (let slot = 0; slot < SLOTS; slot++) peer.describe(TO_SERVER, slot, link);
    const advance = async (head) => {
      peer.setWord(TO_SERVER + HEAD, head);
      return [(await rig.drain(server)).length, server.stats().rxErrors, peer.word(TO_SERVER + TAIL)];
    };
    expect(await advance(3)).toEqual([0, 0, 0]);
    expect(await advance(SLOTS)).toEqual([0, 1, SLOTS]);
    expect(await advance(65_535)).toEqual([0, 2, 65_535]);
    expect(await advance(1)).toEqual([2, 2, 1]);

    peer.setWord(TO_CLIENT + HEAD, SLOTS + 1);
    rig.burst.push(rig.pool.fromBytes(frameOf(60)));
    expect((await server.openTx()).transmit(rig.burst)).toBe(TxStatus.Full);
  });

  test("does not hold a sender up with an interrupt that would block", async () => {
    const [server, peer] = [await rig.start("role=server"), await dial()];
    const script = peer.script();
    await peer.play(script);
    for (const { fds } of [script.toServer, script.toClient]) sys.fcntl(fds[0], 4, 0);
    sys.write(script.toClient.fds[0], BigInt64Array.of(-2n), 8);
    peer.describe(TO_CLIENT, 0, { region: 1, offset: 0, length: 100 });
    peer.setWord(TO_CLIENT + HEAD, 1);
    await rig.send(server, [frameOf(60)]);
    (await server.openRx()).setSleeping(true);
    expect(peer.word(TO_CLIENT + TAIL)).toBe(1);
  });

  describe("that is a server", () => {
    const limits = { lastRegion: 0, lastRingToClient: 0, lastRingToServer: 0, maxLog2RingSize: 3 };
    const hello = { type: "hello", program: "mock", minVersion: 0x200, maxVersion: 0x200, ...limits };

    async function answer(queues) {
      const listener = unixSocket.listen({ name: rig.socket, abstract: true });
      const starting = rig.start("bsize=100", queues);
      let fd = -1;
      await waitFor("the client", () => {
        fd = unixSocket.accept(listener.fd);
        return fd;
      });
      listener.close();
      return { starting, peer: keep(new MockPeer(fd)) };
    }

    test.each([
      [{ ...hello, minVersion: 0x300 }, "only version 2.0"],
      [{ type: "connected", name: "" }, "expected hello"],
      [Buffer.alloc(5), "not 128 bytes"],
    ])("is refused for %o", async (message, reason) => {
      const { starting, peer } = await answer(1);
      peer.send(message, [peer.fd]);
      expect((await peer.next()).reason).toMatch(reason);
      expect((await starting).link.up).toBe(false);
    });

    test("has its limits kept, and cannot point the client outside its region", async () => {
      const { starting, peer } = await answer(2);
      const heard = [];
      for (peer.send(hello); heard.at(-1)?.type !== "connect"; ) {
        heard.push(await peer.next());
        peer.send(heard.at(-1).type === "connect" ? { type: "connected", name: "" } : { type: "ack" });
      }
      const [, region, toServer, toClient] = heard;
      const client = await starting;
      await waitFor("the link", () => client.link.up);
      expect([heard.length, toServer.log2Size, memoryFile.canShrink(region.descriptors[0])]).toEqual([5, 3, false]);
      peer.files = region.descriptors;

      const own = peer.descriptor(toServer.offset, 0);
      peer.describe(toServer.offset, 0, { region: 9, offset: 2 ** 31, length: 0 });
      await rig.send(client, [frameOf(60)]);
      expect(new Uint8Array(peer.read(0, own.offset, 60))).toEqual(frameOf(60));

      peer.describe(toClient.offset, 0, { region: 0, offset: region.size - 59, length: 60 });
      peer.describe(toClient.offset, 1, { region: 0, offset: own.offset, length: 60 });
      peer.setWord(toClient.offset + TAIL, 2);
      expect([await rig.drain(client), client.stats().rxErrors]).toEqual([[frameOf(60)], 1]);
      expect(rig.logged).toContain("net_memif0: the peer has rings for only 1 of the 2 tx queues");
    });
  });
});
