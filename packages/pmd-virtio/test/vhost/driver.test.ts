import { existsSync } from "node:fs";
import { offload, setMaxSimdBitwidth } from "@burstline/core";
import { portContract } from "@burstline/ethdev/contract";
import { ipFrame, segmentsOf, waitFor } from "@burstline/harness";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { BUFFERS, BYTES, IOVA, pack } from "./front-end.ts";
import { frameOf, useRig } from "./rig.ts";

const rig = useRig();
const digest = (frames) => frames.map((frame) => frame.toString("base64"));
const RINGS = [[["V1"]], [["V1", "PACKED"]]];

describe.each(RINGS)("the port contract, with %j", (features) => {
  async function open() {
    const { port, path } = await rig.attach();
    const guest = await Object.assign(rig.frontEnd(path, [...features, "MERGE"]), { gap: 0 });
    for (const message of guest.script(1024)) await guest.ask(...message);
    while (guest.rings[0].room > 0) guest.rings[0].offer([2048]);
    const frames = [];
    return {
      port,
      maxFrame: 9000,
      inject: (sent) => sent.forEach((frame) => void guest.send(frame)),
      async collect(count) {
        await rig.until(() => frames.push(...guest.receive().map((frame) => frame.subarray(12))) >= count);
        return frames.splice(0);
      },
    };
  }
  for (const { name, run } of portContract({ abilities: ["inject", "collect"], open })) test(name, run);
});

test("any frames pass both ways, and count alike, whatever the ring, the descriptors and the code path", async () => {
  const length = fc.oneof(
    fc.integer({ min: 14, max: 130 }),
    fc.integer({ min: 14, max: 1600 }),
    fc.constantFrom(64, 1518, 1519, 2048, 2049, 9000),
  );
  const cuts = fc.oneof(fc.constant([]), fc.array(fc.nat(8), { maxLength: 3 }));
  const frame = fc.record({ length, cuts, indirect: fc.constantFrom(false, false, true), seed: fc.nat(255) });
  const setting = fc.record({
    features: fc.subarray(["V1", "MERGE", "EVENT", "PACKED", "IN_ORDER", "IOMMU", "CSUM"]),
    size: fc.constantFrom(32, 64, 256),
    bits: fc.constantFrom(64, 128, 128),
    // The larger gap spreads the buffers over eight times what the arena spans.
    gap: fc.constantFrom(3, 3, 2 ** 27 + 77),
    page: fc.constantFrom(4096, 2 << 20),
  });
  const rounds = fc.array(fc.array(frame, { minLength: 1, maxLength: 8 }), { minLength: 5, maxLength: 20 });
  const property = fc.asyncProperty(setting, rounds, async ({ features, size, bits, gap, page }, rounds) => {
    setMaxSimdBitwidth(bits);
    const { port, guest, rx, tx } = await rig.connect(features, features.includes("PACKED") ? size + 1 : size);
    Object.assign(guest, { gap, page });
    for (const round of rounds) {
      const frames = round.map(({ length, seed }) => frameOf(length, seed));
      for (const [index, how] of round.entries()) guest.send(frames[index], how);
      expect(digest(await rig.receive(rx, frames.length))).toEqual(digest(frames));
      guest.rings[1].reap();
      expect(guest.rings[1].waiting).toEqual([]);
      for (const { length, cuts, indirect } of round) {
        const total = guest.headerSize + length;
        if (guest.has("MERGE") && cuts.length === 1)
          for (const part of [20, total - 20]) guest.rings[0].offer([part], indirect);
        else guest.rings[0].offer([...cuts, total], indirect);
      }
      await rig.send(tx, frames);
      expect(digest(guest.receive().map((got) => got.subarray(guest.headerSize)))).toEqual(digest(frames));
    }
    const [all, xstats] = [rounds.flat(), port.xstats()];
    const sized = (from, to) => all.filter(({ length }) => length >= from && length <= to).length;
    const expected = {
      good_packets: all.length,
      good_bytes: all.reduce((sum, { length }) => sum + length, 0),
      multicast_packets: all.filter(({ seed }) => seed & 1).length,
      undersize_packets: sized(0, 63),
      size_64_packets: sized(64, 64),
      size_65_127_packets: sized(65, 127),
      size_512_1023_packets: sized(512, 1023),
      size_1024_1518_packets: sized(1024, 1518),
    };
    for (const [name, count] of Object.entries(expected))
      expect([name, xstats[`rx_q0_${name}`], xstats[`tx_q0_${name}`]]).toEqual([name, count, count]);
  });
  await fc.assert(property.afterEach(rig.clear), { numRuns: 30, seed: 18 });
}, 120_000);

describe.each(RINGS)("with %j", (features) => {
  const packed = features.includes("PACKED");

  test("the guest is called only at its event index, and kicks only a queue that sleeps", async () => {
    const { guest, rx } = await rig.connect([...features, "EVENT"], 8);
    const ring = guest.rings[1];
    const wantsKick = () =>
      packed
        ? guest.read(ring.device + 2, 2)[0] === 0
        : guest.read(ring.device + 4 + 64, 2).readUInt16LE() === ring.offered;
    const calls = [];
    for (let sent = 0; sent < 20; sent++, ring.reap()) {
      const wanted = sent - (sent % 3) + 1;
      if (packed) guest.write(ring.driver, pack([2, (wanted % 8) | (wanted & 8 ? 0 : 0x8000)], [2, 2]));
      else guest.write(ring.driver + 4 + 16, pack([2, wanted]));
      ring.wasCalled();
      guest.send(frameOf(60));
      await rig.receive(rx, 1);
      if (ring.wasCalled()) calls.push(sent);
    }
    expect(calls).toEqual([1, 4, 7, 10, 13, 16, 19]);
    expect([true, false].map((sleeping) => rx.setSleeping(sleeping) ?? wantsKick())).toEqual([true, false]);
  });

  test("frames wait in the ring while the memory changes, and a ring that stops says where it is", async () => {
    const { port, guest, rx } = await rig.connect(features, 8);
    for (let sent = 0; sent < 9; sent++, guest.rings[1].reap()) await (guest.send(frameOf(60)) ?? rig.receive(rx, 1));
    guest.send(frameOf(70));
    await guest.ask(...guest.memoryTable(BYTES / 2));
    expect([port.link.up, rig.drain(rx), rig.drain(await port.openRx())]).toEqual([true, [], [frameOf(70)]]);
    expect((await guest.ask(11, pack([4, 1], [4, 0]))).readUInt32LE(4)).toBe(packed ? 0x2_0002 : 10);
    expect(port.link.up).toBe(false);
  });

  test.for([4096, 2 << 20])(
    "a page of %i that the IOMMU has taken back is not read until it is given again",
    async (page) => {
      const { port, guest, rx } = await rig.connect([...features, "IOMMU"]);
      guest.page = page;
      guest.send(frameOf(60));
      await rig.receive(rx, 1);
      guest.muteFrom = 0;
      await guest.ask(22, pack([8, IOVA + BUFFERS], [8, 4096], [8, 0], [1, 0], [1, 3], [6, 0]));
      guest.send(frameOf(61));
      expect(rig.drain(rx)).toEqual([]);
      guest.muteFrom = undefined;
      expect(await rig.receive(rx, 1)).toEqual([frameOf(61)]);
      expect(port.xstats().rx_q0_iotlb_misses).toBeGreaterThanOrEqual(2);
    },
  );
});

test.for([true, false])("a long frame passes whole only to a guest that takes one: %s", async (takes) => {
  const features = ["V1", "MERGE", "CSUM", "HOST_TSO4", ...(takes ? ["GUEST_CSUM", "GUEST_TSO4"] : [])];
  const { guest, rx, tx } = await rig.connect(features, 64, { pendingOffloads: true });
  const how = { protocol: 6, payload: frameOf(20_000) };
  const frame = ipFrame(how);
  const header = pack([1, 1], [1, 1], [2, 54], [2, 1000], [2, 34], [2, 16]);
  guest.send(frame, { header, cuts: [12, 54, 4096], indirect: true });
  rx.receive(rig.burst);
  expect([rig.burst.count, offload.segments(rig.burst.at(0))]).toEqual([1, 20]);
  while (guest.rings[0].room > 0) guest.rings[0].offer([1536]);
  tx.transmit(rig.burst);
  const got = guest.receive();
  if (takes) expect(digest([got[0].subarray(0, 10), got[0].subarray(12 + 54)])).toEqual(digest([header, how.payload]));
  else expect(digest(got.map((one) => one.subarray(12)))).toEqual(digest(segmentsOf(how, 1000).map(ipFrame)));
});

test("the link follows one front end after another, and the socket goes with the port", async () => {
  const { port, path } = await rig.start(",linear-buffer=1");
  const links = [];
  port.on("link", ({ up }) => links.push(up));
  for (let round = 0; round < 2; round++) {
    (await rig.frontEnd(path).start(port)).close();
    await waitFor("the link to go", () => !port.link.up);
  }
  expect([links, port.xstats().peer_disconnects]).toEqual([[true, false, true, false], 2]);
  expect(rig.logged.join("\n")).toMatch(/linear-buffer has no effect here.*\n.*: its front end has left/);
  await port.close();
  expect(existsSync(path)).toBe(false);
});
