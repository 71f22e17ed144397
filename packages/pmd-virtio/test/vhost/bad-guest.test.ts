import { ftruncateSync } from "node:fs";
import { arena, setMaxSimdBitwidth } from "@burstline/core";
import { Testpmd, waitFor } from "@burstline/harness";
import { SharedEvent } from "@burstline/linux/kit";
import fc from "fast-check";
import { expect, test } from "vitest";
import { BUFFERS, BYTES, GUEST, INDIRECT, IOVA, NEXT, pack, USER, WRITE } from "./front-end.ts";
import { frameOf, useRig } from "./rig.ts";

const rig = useRig();
const SOUND = { address: GUEST + 2 ** 20, length: 100, flags: 0 };

async function expectFault({ port, guest }, words) {
  await waitFor("the port to hang up", () => guest.isDropped);
  expect(rig.logged).toEqual([expect.stringContaining(`hung up on its front end: ${words}`)]);
  expect([port.link.up, port.xstats().peer_faults]).toEqual([false, 1]);
}

const outside = "a descriptor points outside the guest's memory";
test.for([
  [[], 1, [{ flags: NEXT, next: 0 }], "a frame's descriptors loop"],
  [["PACKED"], 1, Array(8).fill({ flags: NEXT }), "a frame's descriptors loop"],
  [[], 1, [{ flags: NEXT, next: 8 }], "a descriptor's index is beyond its table"],
  [[], 1, [{ address: GUEST - 1 }], outside],
  [["PACKED"], 1, [{ address: GUEST + BYTES - 99 }], outside],
  [[], 0, [{ address: 2n ** 64n - 8n, flags: WRITE }], outside],
  [["IOMMU"], 1, [{ address: 2n ** 64n - 8n }], outside],
  [[], 1, [{ flags: INDIRECT, length: 17 }], "an indirect table has a bad length"],
  [["PACKED"], 0, [{}], "a buffer to receive into is not writable"],
  [[], 1, Array(9).fill({}), "it offers more buffers than it has entries"],
])("a bad ring stops the port: %#", async ([features, index, descriptors, words]) => {
  const made = await rig.connect(["V1", ...features], 8);
  for (const descriptor of descriptors) made.guest.rings[index].offerRaw([{ ...SOUND, ...descriptor }]);
  rig.burst.push(rig.pool.fromBytes(frameOf(60)));
  made.tx.transmit(rig.burst);
  expect(rig.drain(made.rx)).toEqual([]);
  await expectFault(made, `ring ${index}: ${words}`);
});

test.for([
  [() => [99], "request 99: it belongs to no feature that was offered"],
  [() => [2, pack([8, 1n << 62n])], "SET_FEATURES: the bits 0x4000000000000000 were not offered"],
  [() => [8, pack([4, 0])], "SET_VRING_NUM: its payload has 4 bytes, and needs 8"],
  [() => [8, pack([4, 0], [4, 100])], "ring 0: it has 100 entries, and needs a power of two"],
  [() => [8, pack([4, 256], [4, 8])], "SET_VRING_NUM: there is no ring 256"],
  [() => [9, pack([8, 0], [8, USER + 8], [8, USER], [8, USER], [8, 0])], "ring 0: its descriptor table is not aligned"],
  [() => [9, pack([8, 0], [8, USER], [8, USER + BYTES - 4], [8, USER], [8, 0])], "ring 0: a part of it is outside"],
  [(guest) => [12, pack([8, 0]), [guest.file]], "SET_VRING_KICK: its descriptor is no eventfd"],
  [
    (guest) => guest.memoryTable(BYTES + 1),
    "SET_MEM_TABLE: region 0: it has 17179869185 bytes from offset 0, in a file of",
  ],
  [(guest) => guest.memoryTable().slice(0, 2), "SET_MEM_TABLE: it has 1 regions and 0 descriptors"],
])("a bad message stops the port: %#", async ([message, words]) => {
  const made = await rig.connect();
  made.guest.ask(...message(made.guest));
  await expectFault(made, words);
});

test("a frame that is too short or too long, or has a false header, is one error, and the next passes", async () => {
  const { port, guest, rx } = await rig.connect(["V1", "CSUM"]);
  for (const size of [0, 13, 70_000]) guest.send(frameOf(size));
  guest.send(frameOf(60), { header: pack([2, 1], [4, 0], [2, 59], [2, 16]) });
  guest.send(frameOf(60));
  expect([rig.drain(rx), port.stats().rxErrors, port.link.up]).toEqual([[frameOf(60)], 4, true]);
});

test("memory that shrinks under the main thread stops the port", async () => {
  const made = await rig.connect();
  ftruncateSync(made.guest.file, 0);
  expect(rig.drain(made.rx)).toEqual([]);
  await expectFault(made, "a file of its memory has shrunk");
});

test("memory that shrinks under an lcore stops the port, which then serves the next guest", async () => {
  const path = `${rig.folder}/socket`;
  const testpmd = await Testpmd.start({ vdevs: [`net_vhost0,iface=${path}`], app: ["--port-topology=loop"] });
  await testpmd.run("start");
  for (let round = 0; round < 2; round++) {
    const guest = rig.frontEnd(path);
    for (const message of guest.script()) await guest.ask(...message);
    const kick = new SharedEvent(guest.rings[1].kick);
    guest.rings[0].offer([100]);
    guest.send(frameOf(60));
    kick.raise();
    await waitFor("the frame", () => guest.receive()[0]?.subarray(12).equals(frameOf(60)));
    ftruncateSync(guest.file, 0);
    kick.raise();
    await waitFor("the port to hang up", () => guest.isDropped);
  }
  expect(await testpmd.run("show port xstats 0")).toMatch(/peer_faults: 2/);
  expect(await testpmd.quit()).toBe(0);
  expect(testpmd.output).toContain("net_vhost0: hung up on its front end: a file of its memory has shrunk");
}, 60_000);

test("frames wait for an IOMMU that is slow, up to a limit, and are errors if the port stops first", async () => {
  const path = `${rig.folder}/socket`;
  const testpmd = await Testpmd.start({
    vdevs: [`net_vhost0,iface=${path},iommu-support=1`],
    app: ["--port-topology=loop", "--total-num-mbufs=8192"],
  });
  await testpmd.run("start");
  const guest = rig.frontEnd(path, ["V1", "IOMMU"]);
  for (const message of guest.script(1024)) await guest.ask(...message);
  await waitFor("the link", async () => (await testpmd.run("show port info 0")).includes("status: up"));
  const frames = Array.from({ length: 300 }, (_, index) => frameOf(60, index));
  const counted = async (name) =>
    Number(new RegExp(`${name}: (\\d+)`).exec(await testpmd.run("show port xstats 0"))[1]);
  for (const round of [1, 2]) {
    // Its buffers to receive into lie above those to send from, and get no answers.
    const low = BUFFERS + (round << 22);
    Object.assign(guest, { nextFree: low + (1 << 20), muteFrom: IOVA + low + (1 << 20) });
    for (let offered = 0; offered < 256; offered++) guest.rings[0].offer([100]);
    guest.nextFree = low;
    for (const frame of frames) guest.send(frame);
    await waitFor("the frames to be taken", async () => (await counted("rx_good_packets")) === round * frames.length);
    if (round === 2) break;
    // An lcore has finished its burst when it answers.
    await testpmd.run("stop", "start");
    const arrived = [];
    guest.muteFrom = undefined;
    await waitFor("the backlog", () => arrived.push(...guest.receive()) >= 256);
    expect(arrived.map((frame) => frame.subarray(12))).toEqual(frames.slice(0, 256));
  }
  await testpmd.run("stop", "port stop 0");
  expect([await counted("tx_good_packets"), await counted("tx_errors")]).toEqual([256, 256]);
  expect(await testpmd.quit()).toBe(0);
}, 60_000);

const someFeatures = fc.subarray(["V1", "MERGE", "EVENT", "PACKED", "IN_ORDER", "CSUM"]);

test("rings that are scribbled on never show the arena, nor write to it", async () => {
  // All that the guest may be given is 0x11, and it has only bytes below 0x80 outside its rings. The arena is full of 0xee.
  const fence = arena.allocate(1 << 16);
  arena.u8.fill(0xee, fence, fence + (1 << 16));
  const address = fc.oneof(
    fc.integer({ min: 0, max: 4000 }).map((at) => GUEST + 2 ** 20 + at),
    fc
      .tuple(
        fc.constantFrom(GUEST, GUEST + 2 ** 24 + 2 ** 19, GUEST + BYTES, fence),
        fc.integer({ min: -200, max: -1 }),
      )
      .map(([edge, by]) => edge + by),
    fc.bigInt({ min: 2n ** 63n, max: 2n ** 64n - 1n }),
  );
  const length = fc.oneof(fc.nat(300), fc.constantFrom(32, 2 ** 31, 2 ** 32 - 1));
  const descriptor = fc.record({ address, length, flags: fc.constantFrom(0, 0, 2, 2, 2, 1, 3, 4, 7), next: fc.nat(9) });
  const step = fc.record({ index: fc.nat(1), descriptor, area: fc.nat(11), at: fc.nat(40), byte: fc.nat(255) });
  const property = fc.asyncProperty(
    someFeatures,
    fc.boolean(),
    fc.array(step, { minLength: 8, maxLength: 30 }),
    async (features, simd, steps) => {
      setMaxSimdBitwidth(simd ? 128 : 64);
      const { guest, rx, tx } = await rig.connect(features, 8);
      for (let taken = 0; taken < 32; taken++) rig.burst.push(rig.pool.fromBytes(Buffer.alloc(2048, 0xee)));
      for (const { index, descriptor, area, at, byte } of steps) {
        const ring = guest.rings[index];
        ring.offerRaw([descriptor]);
        if (area < 3) guest.write([ring.descriptors, ring.driver, ring.device][area] + at, Buffer.of(byte));
        rig.burst.free();
        for (const frame of rig.drain(rx)) expect(frame.includes(Buffer.alloc(4, 0xee))).toBe(false);
        for (const size of [60, 200]) rig.burst.push(rig.pool.fromBytes(Buffer.alloc(size, 0x11)));
        tx.transmit(rig.burst);
      }
      for (const at of [2 ** 20, 2 ** 24 + 2 ** 19 - 4096, BYTES - 8192])
        expect(guest.read(at, 8192).includes(0xee)).toBe(false);
    },
  );
  await fc.assert(property.afterEach(rig.clear), { numRuns: 200, seed: 18 });
  expect(new Set(arena.u8.subarray(fence, fence + (1 << 16)))).toEqual(new Set([0xee]));
  arena.free(fence);
}, 120_000);

test("messages that are damaged, repeated or out of turn get an answer or end the connection", async () => {
  const edit = fc.record({
    pick: fc.nat(),
    request: fc.option(fc.nat(24), { freq: 2 }),
    at: fc.nat(),
    byte: fc.constantFrom(0, 1, 2, 64, 255),
  });
  const property = fc.asyncProperty(
    someFeatures,
    fc.boolean(),
    fc.nat(20),
    fc.array(edit, { minLength: 3 }),
    async (features, iommu, sound, edits) => {
      const { port, path } = await rig.start(",iommu-support=1");
      const guest = rig.frontEnd(path, iommu ? [...features, "IOMMU"] : features);
      const script = guest.script(8);
      for (const message of script.slice(0, sound)) await guest.ask(...message);
      for (const { pick, request, at, byte } of edits) {
        const [usual, payload = Buffer.alloc(8), descriptors] = script[pick % script.length];
        const damaged = Buffer.from(payload).fill(byte, at % payload.length, (at % payload.length) + 1);
        await guest.ask(request ?? usual, damaged, descriptors);
        guest.send(frameOf(60));
        rig.drain(await port.openRx());
      }
      await guest.ask(1);
      expect(port.xstats().peer_faults).toBe(guest.isDropped ? 1 : 0);
    },
  );
  await fc.assert(property.afterEach(rig.clear), { numRuns: 200, seed: 18 });
}, 120_000);
