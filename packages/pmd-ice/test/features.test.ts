// Each feature, by what it does on the wire.
import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import {
  arena,
  Burst,
  findDynamicField,
  findDynamicFlag,
  mbuf,
  packetTypeNames,
  RxFlag,
  TxFlag,
} from "@burstline/core";
import { RxOffload, TxOffload } from "@burstline/ethdev";
import { Depth, describeHeaders, markPending } from "@burstline/ethdev/internal";
import { ipFrame, patterned, removeScratchFolders, scratchFolder, segmentsOf, toeplitz } from "@burstline/harness";
import { afterAll, expect, test } from "vitest";
import { openCard, startCard, until } from "./rig.js";

const INTEL = fileURLToPath(new URL("../../../../shared/data/ddp/ice.pkg", import.meta.url));
const PEER = "02:00:00:00:cc:03";

afterAll(removeScratchFolders);

const tagged = (...ids) => ipFrame({ tags: ids.map((id) => [0x8100, id]) });
const outgoing = (options) => ipFrame({ mac: PEER, ...options });
const bytesOf = (packets) => packets.map(({ bytes }) => bytes);

function packet(pool, frame, flags, l3 = 20) {
  const m = pool.fromBytes(frame);
  mbuf.setTxFlags(m, flags);
  mbuf.setHeaderLengths(m, 14, l3, 20);
  return m;
}

test.for(["the bundled package", "Intel's package"])(
  "RSS follows its types, key and table with %s",
  async (which, { skip }) => {
    const firmwareDirectory = which === "Intel's package" ? scratchFolder() : undefined;
    if (firmwareDirectory) {
      skip(!existsSync(INTEL), "Intel's package is not here");
      mkdirSync(join(firmwareDirectory, "intel/ice/ddp"), { recursive: true });
      symlinkSync(INTEL, join(firmwareDirectory, "intel/ice/ddp/ice.pkg"));
    }
    const { port, receive } = await startCard({ firmwareDirectory, config: { rxQueues: 3 } });
    async function hashes(frame, from, to) {
      const hash = toeplitz(port.settings.rssKey, frame.subarray(from, to));
      const [got] = await receive([frame]);
      expect([got.rssHash, got.rxFlags & RxFlag.RSS_HASH, got.queue]).toEqual([
        hash,
        RxFlag.RSS_HASH,
        port.settings.rssTable[hash & 511],
      ]);
    }
    expect(port.settings.rssTable.slice(0, 4)).toEqual([0, 1, 2, 0]);
    await hashes(ipFrame({ protocol: 6 }), 26, 38);
    await hashes(ipFrame({ version: 6 }), 22, 58);
    await hashes(ipFrame({ protocol: 1 }), 26, 34);
    await port.set({
      rssTypes: ["ipv4", "ipv4-udp"],
      rssKey: new Uint8Array(randomBytes(52)),
      rssTable: new Array(512).fill(2),
    });
    await hashes(ipFrame({ protocol: 6 }), 26, 34);
    await port.stop();
    await port.start();
    expect(port.settings.rssTable[0]).toBe(2);
    await hashes(ipFrame(), 26, 38);
    expect((await receive([ipFrame({ version: 6 })]))[0].rxFlags & RxFlag.RSS_HASH).toBe(0);
    await expect(port.set({ rssTable: new Array(512).fill(3) })).rejects.toThrow("no receive queue 3");
  },
);

test("packets get their types and checksum verdicts", async () => {
  const { receive } = await startCard();
  const badData = ipFrame({ protocol: 6 }).fill(0, 60);
  const badHeader = ipFrame().fill(1, 24, 26);
  const got = await receive([ipFrame({ version: 6 }), badData, badHeader]);
  const verdicts = ["IP_CKSUM_GOOD", "IP_CKSUM_BAD", "L4_CKSUM_GOOD", "L4_CKSUM_BAD"];
  expect(
    got.map(({ packetType, rxFlags }) =>
      [...packetTypeNames(packetType).slice(1), ...verdicts.filter((name) => rxFlags & RxFlag[name])].join(" "),
    ),
  ).toEqual([
    "L3_IPV6_EXT_UNKNOWN L4_UDP IP_CKSUM_GOOD L4_CKSUM_GOOD",
    "L3_IPV4_EXT_UNKNOWN L4_TCP IP_CKSUM_GOOD L4_CKSUM_BAD",
    "L3_IPV4_EXT_UNKNOWN L4_UDP IP_CKSUM_BAD L4_CKSUM_GOOD",
  ]);
});

test("the MTU can change while the port runs, and long frames are chains", async () => {
  const { port, pool, receive, send } = await startCard({ config: { txOffloads: TxOffload.MULTI_SEGS } });
  const jumbo = { payload: randomBytes(9706 - 28) };
  expect(bytesOf(await receive([ipFrame(jumbo), ipFrame()], 1))).toEqual([ipFrame()]);
  expect(port.queueInfo("rx", 0).burstMode).toBe("Vector SIMD128");
  await port.set({ mtu: 9706 });
  expect(port.queueInfo("rx", 0).burstMode).toBe("Scalar Scattered");
  expect(await receive([ipFrame(jumbo)])).toMatchObject([{ bytes: ipFrame(jumbo), segments: 5 }]);
  expect(await send(pool.fromBytes(outgoing(jumbo)))).toEqual([outgoing(jumbo)]);
});

test.each([
  [4, 6],
  [4, 17],
  [6, 6],
  [6, 17],
])(
  "the card fills in the checksums of IPv%i with protocol %i, and a sharer sees no change",
  async (version, protocol) => {
    const { pool, send } = await startCard({
      config: { txOffloads: TxOffload.IPV4_CKSUM | TxOffload.TCP_CKSUM | TxOffload.UDP_CKSUM },
    });
    const right = outgoing({ version, protocol });
    const l3 = version === 4 ? 20 : 40;
    const wrong = Buffer.from(right);
    wrong.writeUInt16BE(0x1234, 14 + l3 + (protocol === 6 ? 16 : 6));
    if (version === 4) wrong.writeUInt16BE(0x1234, 24);
    const flags =
      (version === 4 ? TxFlag.IPV4 | TxFlag.IP_CKSUM : TxFlag.IPV6) |
      (protocol === 6 ? TxFlag.TCP_CKSUM : TxFlag.UDP_CKSUM);
    const m = packet(pool, wrong, flags, l3);
    expect(await send(pool.clone(m))).toEqual([right]);
    expect(Buffer.from(mbuf.toBytes(m))).toEqual(wrong);
    expect(await send(m)).toEqual([right]);
  },
);

test("the card fills in SCTP's CRC", async () => {
  const { pool, send } = await startCard({ config: { txOffloads: TxOffload.SCTP_CKSUM } });
  const payload = Buffer.alloc(32).fill(0xee, 8, 12);
  const [sent] = await send(packet(pool, outgoing({ protocol: 132, payload }), TxFlag.IPV4 | TxFlag.SCTP_CKSUM));
  // RFC 3720, B.4: the CRC32c of 32 zeros.
  expect(sent.toString("hex", 34 + 8, 34 + 12)).toBe("aa36918a");
});

test("the card fills in a VXLAN packet's outer and inner checksums", async () => {
  const { pool, send } = await startCard({
    config: { txOffloads: TxOffload.OUTER_IPV4_CKSUM | TxOffload.IPV4_CKSUM | TxOffload.TCP_CKSUM },
  });
  const payload = Buffer.concat([Buffer.from("0800000000002a00", "hex"), ipFrame({ protocol: 6 })]);
  const right = outgoing({ destinationPort: 4789, payload }).fill(0, 40, 42);
  const wrong = Buffer.from(right);
  for (const at of [24, 50 + 24, 50 + 50]) wrong.writeUInt16BE(0x1234, at);
  const outer = TxFlag.TUNNEL_VXLAN | TxFlag.OUTER_IPV4 | TxFlag.OUTER_IP_CKSUM;
  const m = packet(pool, wrong, outer | TxFlag.IPV4 | TxFlag.IP_CKSUM | TxFlag.TCP_CKSUM);
  mbuf.setOuterHeaderLengths(m, 14, 20);
  mbuf.setHeaderLengths(m, 8 + 8 + 14, 20, 20);
  expect(await send(m)).toEqual([right]);
});

test.each([4, 6])("TSO cuts IPv%i into segments that are right", async (version) => {
  const { pool, send, receive } = await startCard({
    config: { txOffloads: TxOffload.TCP_TSO | TxOffload.MULTI_SEGS },
    settings: { promiscuous: true },
  });
  const [payload, l3] = [randomBytes(30_500), version === 4 ? 20 : 40];
  const m = packet(
    pool,
    outgoing({ version, protocol: 6, payload }),
    TxFlag.TCP_SEG | (version === 4 ? TxFlag.IPV4 | TxFlag.IP_CKSUM : TxFlag.IPV6),
    l3,
  );
  mbuf.setTsoSegmentSize(m, 1000);
  const frames = await send(m, 31);
  expect(Buffer.concat(frames.map((frame) => frame.subarray(34 + l3)))).toEqual(payload);
  expect(frames.map((frame) => frame.readUInt32BE(18 + l3))).toEqual(frames.map((_, index) => 1 + 1000 * index));
  const good = RxFlag.IP_CKSUM_GOOD | RxFlag.L4_CKSUM_GOOD;
  expect((await receive(frames)).filter(({ rxFlags }) => (rxFlags & good) !== good)).toEqual([]);
});

const ALL_OF_TSO = TxOffload.TCP_TSO | TxOffload.TCP_CKSUM | TxOffload.IPV4_CKSUM | TxOffload.MULTI_SEGS;

test.for([0, ALL_OF_TSO])("with offloads %i, a pending long frame leaves as its segments", async (txOffloads) => {
  const { port, pool, collect } = await startCard({ config: { txOffloads } });
  const long = { mac: PEER, protocol: 6, flags: 0x18, payload: patterned(30_500) };
  const burst = new Burst(1);
  burst.push(pool.fromBytes(ipFrame(long)));
  markPending(burst.at(0), describeHeaders(burst.at(0), Depth.OUTERMOST), 1000);
  (await port.openTx(0, { pendingOffloads: true })).transmit(burst);
  burst.destroy();
  expect((await collect(31)).map((frame) => Buffer.from(frame))).toEqual(segmentsOf(long, 1000).map(ipFrame));
  expect(port.xstats().tx_gso_segments).toBe(txOffloads === 0 ? 0 : 31);
});

test("a packet that would stop the queue is dropped and counted instead", async () => {
  const { port, pool, send } = await startCard();
  const tinySegments = packet(pool, outgoing({ protocol: 6 }), TxFlag.TCP_SEG | TxFlag.IPV4);
  mbuf.setTsoSegmentSize(tinySegments, 8);
  for (const m of [pool.allocate(16), pool.allocate(9725), tinySegments]) await send(m, 0);
  expect(await send(pool.fromBytes(outgoing()))).toEqual([outgoing()]);
  expect(port.xstats()).toMatchObject({ tx_errors: 3, mdd_events: 0, tx_unicast_packets: 1 });
});

test("tags are stripped, one or two, while the setting says so", async () => {
  const { port, receive } = await startCard();
  expect(bytesOf(await receive([tagged(5)]))).toEqual([tagged(5)]);
  await port.set({ vlanOffloads: RxOffload.VLAN_STRIP });
  const [one] = await receive([tagged(5)]);
  expect([one.bytes, one.vlanTci, one.rxFlags & RxFlag.VLAN_STRIPPED]).toEqual([ipFrame(), 5, RxFlag.VLAN_STRIPPED]);
  await port.set({ vlanOffloads: RxOffload.VLAN_STRIP | RxOffload.QINQ_STRIP });
  const [two] = await receive([tagged(7, 5)]);
  expect([two.bytes, two.outerVlanTci, two.vlanTci, two.rxFlags & RxFlag.QINQ_STRIPPED]).toEqual([
    ipFrame(),
    7,
    5,
    RxFlag.QINQ_STRIPPED,
  ]);
});

test.each([
  [TxFlag.VLAN, [5]],
  [TxFlag.VLAN | TxFlag.QINQ, [7, 5]],
])("tags are inserted (%#)", async (flags, ids) => {
  const { pool, send } = await startCard({ config: { txOffloads: TxOffload.VLAN_INSERT | TxOffload.QINQ_INSERT } });
  const m = packet(pool, outgoing(), flags);
  mbuf.setVlanTci(m, 5);
  mbuf.setOuterVlanTci(m, 7);
  expect(await send(m)).toEqual([outgoing({ tags: ids.map((id) => [0x8100, id]) })]);
});

test("the VLAN filter works only when the port is not promiscuous", async () => {
  const { port, receive } = await startCard({
    config: { rxOffloads: RxOffload.VLAN_FILTER },
    settings: { vlanIds: [10] },
  });
  const frames = [tagged(11), tagged(10), ipFrame()];
  expect(bytesOf(await receive(frames, 2))).toEqual(frames.slice(1));
  await port.set({ vlanIds: [] });
  expect(bytesOf(await receive(frames, 1))).toEqual(frames.slice(2));
  await port.set({ promiscuous: true });
  expect(bytesOf(await receive(frames))).toEqual(frames);
});

test("address filters come and go", async () => {
  const { port, receive } = await startCard();
  const macs = ["02:00:00:00:aa:01", "02:00:00:00:aa:02", "01:00:5e:00:00:01", "01:00:5e:00:00:02"];
  async function passes(settings, ...wanted) {
    await port.set(settings);
    const frames = macs.map((mac) => ipFrame({ mac }));
    expect(bytesOf(await receive(frames, wanted.length))).toEqual(wanted.map((index) => frames[index]));
  }
  await passes({}, 0);
  await passes({ extraMacAddresses: [macs[1]], multicastAddresses: [macs[2]] }, 0, 1, 2);
  await passes({ macAddress: macs[1], extraMacAddresses: [], multicastAddresses: [] }, 1);
  await passes({ allMulticast: true }, 1, 2, 3);
  await passes({ allMulticast: false, promiscuous: true }, 0, 1, 2, 3);
});

test.each([
  ["vlan", { tags: [[0x8100, 0x2005]] }, 0x2005],
  ["ipv4", { ttl: 33 }, 0x4500_2111],
  ["ipv6", { version: 6, ttl: 33 }, 0x6000_1121],
  ["ipv6_flow", { version: 6 }, 0x6000_0000],
  ["tcp", { protocol: 6 }, 0x5002],
  ["ip_offset", {}, 14],
])("proto_xtr=%s copies its words into the mbuf", async (kind, options, words) => {
  const { receive } = await startCard({ devargs: `,proto_xtr=[0:${kind}]` });
  const [{ m, rxFlags }] = await receive([ipFrame(options)]);
  expect(rxFlags & findDynamicFlag(`intel_pmd_dynflag_proto_xtr_${kind}`)).not.toBe(0);
  expect(arena.i32[(m + findDynamicField("intel_pmd_dynfield_proto_xtr_metadata")) >> 2]).toBe(words);
});

test("a deferred queue carries nothing until it is started, and many queues fit in the scheduler", async () => {
  const txQueues = new Array(40).fill({ descriptors: 64 });
  const { port, pool, inject, receive, send } = await startCard({
    devargs: ",max_queue_pair_num=40",
    config: { rxQueues: [{ deferredStart: true }], txQueues },
  });
  expect([port.capabilities.maxRxQueues, pool.inUse]).toEqual([40, 0]);
  inject([ipFrame({ ttl: 1 })]);
  await until(() => port.xstats().rx_unicast_packets === 1);
  await port.startQueue("rx", 0);
  expect(bytesOf(await receive([ipFrame()]))).toEqual([ipFrame()]);
  await port.stopQueue("rx", 0);
  expect(pool.inUse).toBe(0);
  expect(await send(pool.fromBytes(outgoing()), 1, 39)).toEqual([outgoing()]);
});

test("frames that find the ring full count as missed", async () => {
  const { port, inject, receive } = await startCard({ config: { rxQueues: [{ descriptors: 64 }] } });
  inject(new Array(100).fill(ipFrame()));
  await until(() => port.xstats().rx_unicast_packets === 100 && port.stats().rxMissed > 0);
  await receive([], 100 - port.stats().rxMissed);
  expect(port.stats().rxPackets + port.stats().rxMissed).toBe(100);
});

test("with no package the probe fails, unless Safe Mode is allowed", async () => {
  const firmwareDirectory = scratchFolder();
  await expect(openCard({ firmwareDirectory })).rejects.toThrow(
    /updates\/intel\/ice\/ddp\/ice-\w{16}\.pkg.*ddp\/ice\.pkg.*safe-mode-support=1/,
  );
  const { port, receive } = await startCard({ firmwareDirectory, devargs: ",safe-mode-support=1" });
  expect(port.capabilities).toMatchObject({
    maxRxQueues: 1,
    rssTypes: [],
    rxOffloads: RxOffload.SCATTER | RxOffload.KEEP_CRC,
  });
  expect(await receive([ipFrame()])).toMatchObject([{ bytes: ipFrame(), rxFlags: 0 }]);
});
