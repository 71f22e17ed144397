import { once } from "node:events";
import { readdirSync } from "node:fs";
import { parseMac } from "@burstline/config";
import { arena, Burst, Mempool, mbuf } from "@burstline/core";
import { Ports, TxStatus } from "@burstline/ethdev";
import { portContract } from "@burstline/ethdev/contract";
import { Depth, describeHeaders, markPending } from "@burstline/ethdev/internal";
import { describeLink, ipFrame, patterned, segmentsOf, sh, veth, Wire, waitFor } from "@burstline/harness";
import { inPrivateNetworks, vethSubject } from "@burstline/harness/veth";
import { afPacketDriver } from "@burstline/pmd-kernel";
import { describe, expect, onTestFinished, test } from "vitest";

inPrivateNetworks();

describe.each([
  ["", 1500],
  ["", 9000],
  [",framesz=1200,blocksz=8192,framecnt=300,qdisc_bypass=0", 1500],
])("the port contract, with '%s' and an MTU of %i", (args, mtu) => {
  const open = () => vethSubject(afPacketDriver, `net_af_packet0,iface=test0${args}`, mtu);
  for (const { name, run } of portContract({ abilities: ["inject", "collect", "unplug"], open })) test(name, run);
});

const pool = Mempool.create("af_packet", { count: 4096 });
const burst = new Burst(512);

async function onVeth(args = "", config = {}) {
  veth("test");
  const wire = new Wire("test1");
  const port = await new Ports([afPacketDriver]).attach(`net_af_packet0,iface=test0${args}`);
  onTestFinished(async () => {
    burst.free();
    wire.close();
    await port.close();
    expect(pool.inUse).toBe(0);
  });
  await port.set({ promiscuous: true });
  await port.configure({ pool, ...config });
  await port.start();
  const receive = async (queue = 0) => {
    (await port.openRx(queue)).receive(burst);
    const frames = Array.from({ length: burst.count }, (_, index) => Buffer.from(mbuf.toBytes(burst.at(index))));
    burst.free();
    return frames;
  };
  const send = async (...frames) => {
    for (const frame of frames) burst.push(pool.fromBytes(frame));
    return (await port.openTx()).transmit(burst);
  };
  return { port, wire, receive, send };
}

test("tags come back with their own TPID, and a full-sized frame may have one", async () => {
  const { wire, receive, send } = await onVeth();
  const frames = [
    [[0x8100, 0x2017]],
    [
      [0x88a8, 100],
      [0x8100, 7],
    ],
    [[0x8100, 0]],
  ].map((tags) => ipFrame({ tags }));
  wire.send(...frames);
  expect(await receive()).toEqual(frames);
  const full = ipFrame({ tags: [[0x8100, 5]], payload: Buffer.alloc(1472) });
  await send(full);
  expect(await wire.collect(1)).toEqual([full]);
});

test.each([1, 3])(
  "with %i queues it never receives what it or its host sent, and gets each frame once",
  async (queues) => {
    const { wire, receive, send } = await onVeth(`,qpairs=${queues},qdisc_bypass=0,fanout=lb`, { rxQueues: queues });
    const host = new Wire("test0");
    host.send(ipFrame({ ttl: 1 }));
    host.close();
    await send(ipFrame({ ttl: 2 }));
    wire.send(...new Array(30).fill(ipFrame()));
    for (let queue = 0; queue < queues; queue++)
      expect(await receive(queue)).toEqual(new Array(30 / queues).fill(ipFrame()));
  },
);

describe("a long frame, for a program that takes no pending packets", () => {
  const long = { protocol: 6, flags: 0x18, payload: patterned(20_500) };

  async function sendLong(options) {
    const sender = await afPacketDriver.open("iface=test1", { pool });
    onTestFinished(() => sender.close());
    burst.push(pool.fromBytes(ipFrame(options)));
    markPending(burst.at(0), describeHeaders(burst.at(0), Depth.OUTERMOST), 1000);
    (await sender.openTx(0, { pendingOffloads: true })).transmit(burst);
    expect(sender.xstats().tx_gso_segments).toBe(21);
  }

  async function receiveFour(port) {
    const small = new Burst(4);
    (await port.openRx()).receive(small);
    const frames = Array.from({ length: small.count }, (_, index) => Buffer.from(mbuf.toBytes(small.at(index))));
    small.destroy();
    return frames;
  }

  test.for([[[]], [[[0x8100, 5]]]])("comes as its segments, whoever opens the queue next (tags %j)", async ([tags]) => {
    const { port, wire } = await onVeth();
    await sendLong({ ...long, tags });
    wire.send(ipFrame());
    const frames = [];
    for (let calls = 0; calls < 7; calls++) frames.push(...(await receiveFour(port)));
    const wanted = [...segmentsOf({ ...long, tags }, 1000).map(ipFrame), ipFrame()];
    expect(frames).toEqual(wanted);
    expect(port.stats()).toMatchObject({ rxPackets: 22, rxBytes: Buffer.concat(wanted).length });
  });

  test("is missed if the port stops while it is being cut", async () => {
    const { port } = await onVeth();
    await sendLong(long);
    await receiveFour(port);
    await port.stop();
    expect([port.stats().rxMissed, Mempool.list().filter(({ inUse }) => inUse > 0)]).toEqual([1, []]);
  });
});

test("what the kernel drops is missed, and stays counted after a stop", async () => {
  const { port, wire, receive } = await onVeth(",framecnt=16");
  wire.send(...new Array(50).fill(ipFrame()));
  await port.stop();
  await port.start();
  expect([(await receive()).length, port.stats().rxMissed]).toEqual([0, 34]);
});

test("a frame that cannot be sent is an error, and holds up no other", async () => {
  const { port, wire, send } = await onVeth(",framecnt=2");
  const good = [1, 2, 3, 4, 5].map((ttl) => ipFrame({ ttl }));
  expect(await send(good[0], Buffer.alloc(5), good[1], Buffer.alloc(1515), Buffer.alloc(9000), ...good.slice(2))).toBe(
    TxStatus.Sent,
  );
  expect([await wire.collect(5), port.stats().txErrors]).toEqual([good, 3]);
});

test("with no carrier the caller keeps its frames, and none goes out twice or late", async () => {
  const { port, wire, send } = await onVeth();
  const tx = await port.openTx();
  sh("ip link set dev test1 down");
  expect([await send(ipFrame({ ttl: 1 }), ipFrame({ ttl: 2 })), burst.count]).toEqual([TxStatus.Full, 2]);
  await waitFor("the link to fall", () => !port.link.up);
  sh("ip link set dev test1 up");
  await once(port, "link");
  wire.take();
  burst.freeFront(1);
  expect([tx.transmit(burst), await wire.collect(1)]).toEqual([TxStatus.Sent, [ipFrame({ ttl: 2 })]]);
});

test("the port follows its interface, and puts back only what it changed itself", async () => {
  const { port } = await onVeth();
  const { address } = describeLink("test0");
  await port.set({ mtu: 1400, macAddress: parseMac("02:00:00:00:00:77"), allMulticast: true });
  expect(describeLink("test0")).toMatchObject({
    mtu: 1400,
    address: "02:00:00:00:00:77",
    promiscuity: 1,
  });
  sh("ip link set dev test0 mtu 1300");
  await once(port, "settings");
  expect(port.settings.mtu).toBe(1300);
  await port.set({ linkEnabled: false });
  expect(describeLink("test0").flags).not.toContain("UP");
  await port.close();
  expect(describeLink("test0")).toMatchObject({
    mtu: 1300,
    address,
    flags: ["BROADCAST", "MULTICAST", "UP", "LOWER_UP"],
  });
});

test("the interface's own filter gets the port's further addresses, until the port closes", async () => {
  const { port } = await onVeth();
  const listed = () =>
    sh("bridge fdb show dev test0")
      .match(/01:00:5e:01:02:0.|02:00:00:00:00:55/g)
      ?.sort();
  await port.set({
    multicastAddresses: [parseMac("01:00:5e:01:02:03")],
    extraMacAddresses: [parseMac("02:00:00:00:00:55")],
  });
  await port.set({ multicastAddresses: [parseMac("01:00:5e:01:02:04")] });
  expect(listed()).toEqual(["01:00:5e:01:02:04", "02:00:00:00:00:55"]);
  await port.close();
  expect(listed()).toBeUndefined();
});

test("closing leaves no descriptor and no memory", async () => {
  veth("cycle");
  const cycle = async () => {
    const port = await new Ports([afPacketDriver]).attach("net_af_packet0,iface=cycle0,qpairs=2");
    await port.configure({ pool, rxQueues: 2, txQueues: 2 });
    await port.start();
    await port.close();
    return [readdirSync("/proc/self/fd").length, arena.bytesInUse()];
  };
  expect(await cycle()).toEqual(await cycle());
});

test.each([
  ["iface=tset0", 'there is no interface "tset0"; did you mean "test0"? Interfaces: lo, test1, test0'],
  ["iface=test0,framesz=1000", "framesz: 1000 is not a multiple of 16"],
  ["iface=test0,framesz=8192,blocksz=4096", "cannot hold a frame"],
  ["iface=tun0", "tun0 is not an Ethernet interface"],
  ["qpairs=2", "iface is required"],
])("%s is refused", async (args, message) => {
  veth("test");
  if (args.includes("tun")) sh("ip tuntap add dev tun0 mode tun");
  await expect(new Ports([afPacketDriver]).attach(`net_af_packet0,${args}`)).rejects.toThrow(message);
});
