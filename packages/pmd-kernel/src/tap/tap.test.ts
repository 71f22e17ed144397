import { once } from "node:events";
import { readdirSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { arena, Burst, Mempool, mbuf, PacketType } from "@burstline/core";
import { Ports, TxStatus } from "@burstline/ethdev";
import { portContract } from "@burstline/ethdev/contract";
import {
  describeLink,
  enterPrivateNetwork,
  ethernetFrame,
  Host,
  ipFrame,
  killAll,
  NO_NETWORK,
  sh,
  veth,
  Wire,
  waitFor,
} from "@burstline/harness";
import { PollSet } from "@burstline/linux/kit";
import { tapDriver, tunDriver } from "@burstline/pmd-kernel";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { IoRing } from "./io-uring.ts";

const ports = new Ports([tapDriver, tunDriver]);
const pool = Mempool.create("tap", { count: 4096 });
const burst = new Burst(128);
const wires = [];

function whyNoRing() {
  try {
    IoRing.destroy(IoRing.create());
    return false;
  } catch (error) {
    return error.message;
  }
}

beforeEach(({ skip }) => {
  skip(Boolean(NO_NETWORK), String(NO_NETWORK));
  enterPrivateNetwork();
});

afterEach(async () => {
  burst.free();
  for (const wire of wires.splice(0)) wire.close();
  await ports.close();
  killAll();
  expect(pool.inUse).toBe(0);
});

async function started(devargs, config = {}) {
  const port = await ports.attach(devargs);
  await port.configure({ pool, ...config });
  await port.start();
  return port;
}

function wireOn(name) {
  wires.push(new Wire(name));
  return wires.at(-1);
}

/** Each look is by a new queue object. */
async function drain(port, queue = 0) {
  const frames = [];
  do {
    burst.free();
    (await port.openRx(queue)).receive(burst);
    for (let index = 0; index < burst.count; index++) frames.push(Buffer.from(mbuf.toBytes(burst.at(index))));
  } while (burst.count > 0);
  return frames;
}

async function send(port, frames, queue = 0) {
  for (const frame of frames) burst.push(pool.fromBytes(frame));
  return (await port.openTx(queue)).transmit(burst);
}

const sized = (length, fill = 1) => ethernetFrame(0x88b5, Buffer.alloc(length - 14, `${fill}abcdef`));
const names = () => JSON.parse(sh("ip -json link")).map(({ ifname }) => ifname);
const trafficControlOf = (name) => sh(`tc qdisc show dev ${name}; tc filter show dev ${name} ingress`);

const SUBJECTS = {
  "an io_uring": { args: "io_uring=1", skip: whyNoRing },
  "plain calls": { args: "io_uring=0" },
  "a tap that was there, with packet information": { prepare: () => sh("ip tuntap add near mode tap pi vnet_hdr") },
  "a remote": { args: "remote=far0", prepare: () => veth("far"), wire: "far1", plug: "far0" },
};

describe.each(Object.entries(SUBJECTS))("the contract, on %s", (_, subject) => {
  beforeEach(({ skip }) => skip(Boolean(subject.skip?.()), String(subject.skip?.())));
  async function open() {
    subject.prepare?.();
    const port = await ports.attach(`net_tap0,iface=near${subject.args ? `,${subject.args}` : ""}`);
    await port.set({ promiscuous: true });
    sh("ip link set dev near up");
    const wire = wireOn(subject.wire ?? "near");
    return {
      port,
      inject: (frames) => void wire.send(...frames),
      collect: async (count) => (await wire.collect(count)).map((frame) => new Uint8Array(frame)),
      unplug: () => void sh(`ip link del dev ${subject.plug ?? "near"}`),
    };
  }
  for (const { name, run } of portContract({ abilities: ["inject", "collect", "unplug"], open })) test(name, run);
});

describe.each([0, 1])("with io_uring=%i", (ring) => {
  const device = `net_tap0,io_uring=${ring}`;
  beforeEach(({ skip }) => skip(Boolean(ring && whyNoRing()), String(whyNoRing())));

  test("tagged, jumbo and the largest frames pass both ways", async () => {
    const port = await started(device);
    await port.set({ mtu: port.capabilities.maxMtu });
    const tagged = ipFrame({
      tags: [
        [0x88a8, 100],
        [0x8100, 7],
      ],
    });
    const frames = [sized(9014), tagged, sized(65535, 2), sized(65535, 3), sized(65535, 4), sized(60)];
    const wire = wireOn("dtap0");
    wire.send(...frames);
    expect(Buffer.concat(await drain(port)).equals(Buffer.concat(frames))).toBe(true);
    expect(await send(port, frames)).toBe(TxStatus.Sent);
    expect(Buffer.concat(await wire.collect(6)).equals(Buffer.concat(frames))).toBe(true);
    expect(port.queueInfo("tx", 0).burstMode.includes("io_uring")).toBe(ring === 1);
  });

  test("runts and giants are errors, and the rest of a long burst goes out in order", async () => {
    const port = await started(device);
    const good = Array.from({ length: 100 }, (_, index) => sized(60 + index));
    const wire = wireOn("dtap0");
    expect(await send(port, [Buffer.alloc(13), ...good.slice(0, 70), sized(1523), ...good.slice(70)])).toBe(0);
    expect(await wire.collect(100)).toEqual(good);
    expect(port.stats()).toMatchObject({ txPackets: 100, txErrors: 2 });
  });

  test("an interface that is down refuses the whole burst", async () => {
    const port = await started(device);
    sh("ip link set dev dtap0 down");
    expect([await send(port, [sized(60), sized(61)]), burst.count]).toEqual([TxStatus.Gone, 2]);
    await waitFor("the link to fall", () => !port.link.up);
    sh("ip link set dev dtap0 up");
    expect(await send(port, [])).toBe(TxStatus.Sent);
    expect(port.stats()).toMatchObject({ txPackets: 2, txErrors: 0 });
  });

  test("every frame is received or missed, even those that a stop finds half way", async () => {
    const port = await started(device);
    wireOn("dtap0").send(...new Array(1500).fill(sized(60)));
    expect((await drain(port)).length).toBe(1000);
    expect(port.stats().rxMissed).toBe(500);
    wires[0].send(...new Array(100).fill(sized(60)));
    const [rx, one] = [await port.openRx(), new Burst(1)];
    for (let count = 0; count < 5; count++, one.free()) rx.receive(one);
    one.destroy();
    await port.stop();
    await port.start();
    await drain(port);
    const { rxPackets, rxMissed } = port.stats();
    expect([rxPackets + rxMissed, rxMissed > 500]).toEqual([1600, true]);
  });

  test("frames wait while the pool is empty", async () => {
    const port = await started(device);
    const frames = [sized(60), sized(61), sized(62)];
    const hoard = Array.from({ length: pool.count }, () => pool.allocate());
    wireOn("dtap0").send(...frames);
    expect(await drain(port)).toEqual([]);
    for (const m of hoard) mbuf.free(m);
    expect([await drain(port), port.stats().rxNoMbuf]).toEqual([frames, 1]);
  });

  test("neither a life nor a failed probe leaves memory or descriptors behind", async () => {
    veth("far");
    const live = async () => {
      await (await started(`${device},remote=far0`, { rxQueues: 3, txQueues: 2 })).close();
      await expect(ports.attach(`${device},iface=far0`)).rejects.toThrow("far0 exists, and is not a tap interface");
      await expect(ports.attach(`${device},remote=lo,persist`)).rejects.toThrow("it refuses that address");
      return [arena.bytesInUse(), readdirSync("/proc/self/fd").length, names()];
    };
    expect(await live()).toEqual(await live());
  });
});

test("interfaces are numbered, and last from the probe to the close", async () => {
  const first = await ports.attach("net_tap0,mac=fixed");
  await ports.attach("net_tap1,mac=FIXED");
  await ports.attach("net_tap2,iface=own%d,mac=02:00:00:00:00:2a");
  await ports.attach("net_tun0");
  expect(names()).toEqual(["lo", "dtap0", "dtap1", "own0", "dtun0"]);
  const addresses = ["02:64:74:61:70:30", "02:64:74:61:70:31", "02:00:00:00:00:2a"];
  expect(["dtap0", "dtap1", "own0"].map((name) => describeLink(name).address)).toEqual(addresses);
  expect(first.settings.macAddress).toBe(addresses[0]);
  const { ifindex } = describeLink("dtap0");
  await first.configure({ pool });
  for (const step of ["start", "stop", "start"]) {
    await first[step]();
    expect([describeLink("dtap0").ifindex, describeLink("dtap0").flags.includes("UP")]).toEqual([
      ifindex,
      step === "start",
    ]);
  }
  await expect(ports.attach("net_tap3,iface=dtap0")).rejects.toThrow("cannot attach to dtap0: it is in use");
  await ports.close();
  expect(names()).toEqual(["lo"]);
});

test.each([
  ["net_tap0,iface=sixteen-letters!", "an interface name of up to 15 bytes"],
  ["net_tap0,iface=a/b", "an interface name"],
  ["net_tap0,iface=a%s", "an interface name"],
  ["net_tap0,mac=01:00:5e:00:00:01", "a unicast MAC address"],
  ["net_tap0,remote=nowhere", 'there is no interface "nowhere"'],
  ["net_tun0,mac=fixed", 'unknown argument "mac"'],
])("%s is refused", async (devargs, message) => {
  await expect(ports.attach(devargs)).rejects.toThrow(message);
  expect(names()).toEqual(["lo"]);
});

test("a packet wakes whoever sleeps on the descriptors, and comes with its type", async () => {
  const rx = await (await started("net_tap0")).openRx();
  const sleeper = new PollSet(rx.descriptors);
  expect(sleeper.wait(1000)).toBe(false);
  wireOn("dtap0").send(ipFrame());
  expect(sleeper.wait(1_000_000)).toBe(true);
  rx.receive(burst);
  expect(mbuf.packetType(burst.at(0))).toBe(PacketType.L2_ETHER | PacketType.L3_IPV4 | PacketType.L4_UDP);
});

test("a tun carries bare IP packets, and takes anything else without passing it on", async () => {
  const port = await started("net_tun0");
  sh("ip addr add 198.18.0.2/24 dev dtun0");
  expect(await send(port, [sized(60), ipFrame({ protocol: 1 }).subarray(14)])).toBe(TxStatus.Sent);
  const [reply, ...others] = await drain(port);
  // IPv4, ICMP, to 198.18.0.1, an echo reply.
  expect([reply[0], reply[9], reply[19], reply[20], others]).toEqual([0x45, 1, 1, 0, []]);
  await expect(port.set({ macAddress: "02:00:00:00:00:01" })).rejects.toThrow("net_tun cannot set the MAC address");
  await Promise.all([once(port, "removed"), sh("ip link del dev dtun0")]);
});

test("flows are shared among the receive queues alone, and every queue sends", async () => {
  const port = await ports.attach("net_tap0");
  const flows = Array.from({ length: 200 }, (_, index) => ipFrame({ sourcePort: 1024 + index }));
  for (const rxQueues of [4, 2]) {
    await port.configure({ pool, rxQueues, txQueues: 16 });
    await port.start();
    const wire = wireOn("dtap0");
    wire.send(...flows);
    const counts = [];
    for (let queue = 0; queue < rxQueues; queue++) counts.push((await drain(port, queue)).length);
    expect([counts.reduce((a, b) => a + b), counts.includes(0)]).toEqual([200, false]);
    for (let queue = 0; queue < 16; queue++) await send(port, [sized(60 + queue)], queue);
    expect((await wire.collect(16)).length).toBe(16);
    await port.stop();
  }
});

test("with persist the interface stays, and is up", async () => {
  await (await started("net_tap0,iface=kept,persist")).close();
  expect(describeLink("kept").flags).toContain("UP");
  const again = await started("net_tap0,iface=kept", { rxQueues: 2 });
  await send(again, [sized(60)]);
  expect(describeLink("kept").stats64.rx.packets).toBe(1);
});

test("a tap that was there is left as it was found", async () => {
  sh("ip tuntap add old mode tap");
  const look = () => {
    const { flags, mtu, address, promiscuity, linkinfo } = describeLink("old");
    return { flags, mtu, address, promiscuity, linkinfo };
  };
  const before = look();
  const port = await started("net_tap0,iface=old,mac=02:00:00:00:00:2a");
  await port.set({ mtu: 9000, allMulticast: true });
  expect([look().mtu, look().address, port.capabilities.maxRxQueues]).toEqual([9000, "02:00:00:00:00:2a", 1]);
  await port.close();
  expect(look()).toEqual(before);
});

describe("an interface that is moved to another namespace", () => {
  async function moved() {
    const port = await started("net_tap0");
    const host = await (await Host.create()).adopt("dtap0", "198.18.0.2/24");
    await sleep(20);
    await waitFor("the link", () => port.link.up);
    return { port, host };
  }

  test("is still followed, set, and given more queues", async () => {
    const { port, host } = await moved();
    // A namesake at home is another interface.
    sh("ip tuntap add dtap0 mode tap");
    await host.run("ip link set dev dtap0 mtu 4000");
    await waitFor("the MTU", () => port.settings.mtu === 4000);
    await port.stop();
    await port.set({ mtu: 3000 });
    await port.configure({ pool, rxQueues: 2 });
    await port.start();
    expect(await host.run("ip -details link show dev dtap0")).toMatch(/UP.* mtu 3000 .*numqueues 2 /s);
    expect([port.removed, describeLink("dtap0").mtu]).toEqual([false, 1500]);
  });

  test("is removed when it is deleted there", async () => {
    const { port, host } = await moved();
    await Promise.all([once(port, "removed"), host.run("ip link del dev dtap0")]);
  });

  test("is removed with the namespace", async () => {
    const { port } = await moved();
    await Promise.all([once(port, "removed"), killAll()]);
  });
});

describe("a remote", () => {
  beforeEach(() => veth("far", "mtu 2000"));

  test("and its port follow each other, and it is put back at the close", async () => {
    const port = await started("net_tap0,remote=far0");
    expect(port.settings).toMatchObject({ mtu: 2000, macAddress: describeLink("far0").address.toUpperCase() });
    sh("ip link set dev far0 mtu 1800 address 02:00:00:00:00:07");
    await waitFor("the change", () => port.settings.mtu === 1800 && port.settings.macAddress === "02:00:00:00:00:07");
    await port.set({ mtu: 1700, macAddress: "02:00:00:00:00:08", promiscuous: true });
    expect(describeLink("far0")).toMatchObject({ mtu: 1700, address: "02:00:00:00:00:08", promiscuity: 1 });
    sh("ip link set dev far1 down");
    await waitFor("the link to fall", () => !port.link.up);
    expect([await send(port, [sized(60)]), burst.count]).toEqual([TxStatus.Gone, 1]);
    sh("ip link set dev far1 up");
    await waitFor("the link to rise", () => port.link.up);
    expect(await send(port, [])).toBe(TxStatus.Sent);
    await port.close();
    expect(describeLink("far0")).toMatchObject({ mtu: 1800, address: "02:00:00:00:00:07", promiscuity: 0 });
  });

  test("gives up the frames for its address, and shares the others with the host", async () => {
    const port = await started("net_tap0,remote=far0");
    await port.set({ macAddress: "02:00:00:00:00:08" });
    sh("ip addr add 198.18.0.2/24 dev far0 && ip neigh add 198.18.0.1 lladdr 02:00:00:00:bb:02 dev far0");
    const wire = wireOn("far1");
    const [own, broadcast] = ["02:00:00:00:00:08", "ff:ff:ff:ff:ff:ff"].map((mac) => ipFrame({ mac, protocol: 1 }));
    const tagged = ipFrame({ mac: "02:00:00:00:00:08", tags: [[0x8100, 5]] });
    wire.send(own, tagged);
    expect([await drain(port), wire.take().length]).toEqual([[own, tagged], 0]);
    wire.send(broadcast);
    expect([await drain(port), wire.take().length]).toEqual([[broadcast], 1]);
    await port.stop();
    wire.send(own);
    expect(wire.take().length).toBe(1);
  });

  test.each(["", "ingress", "clsact"])("keeps the qdisc and filters that it had: %s", async (qdisc) => {
    const filter = "tc filter add dev far0 ingress prio 1 u32 match u8 7 0xff action mirred egress mirror dev lo";
    if (qdisc) sh(`tc qdisc add dev far0 ${qdisc} && ${filter}`);
    const before = trafficControlOf("far0");
    const port = await started("net_tap0,remote=far0");
    expect(trafficControlOf("far0")).toContain("Redirect to device dtap0");
    await port.close();
    expect(trafficControlOf("far0")).toBe(before);
  });

  test("keeps our qdisc if someone else has come to use it", async () => {
    const port = await started("net_tap0,remote=far0");
    sh("tc filter add dev far0 egress u32 match u8 7 0xff action mirred egress mirror dev lo");
    await port.close();
    expect(sh("tc filter show dev far0 egress")).toContain("Mirror to device lo");
    expect(sh("tc filter show dev far0 ingress")).toBe("");
  });

  test("serves one port at a time, and is let go when that port's tap is deleted", async () => {
    const before = trafficControlOf("far0");
    const port = await started("net_tap0,remote=far0");
    await expect(ports.attach("net_tap1,remote=far0")).rejects.toThrow("far0 is already the remote of dtap0");
    await Promise.all([once(port, "removed"), sh("ip link del dev dtap0")]);
    expect(trafficControlOf("far0")).toBe(before);
  });
});

test("the frames that have waited come as one burst", async () => {
  const port = await started("net_tap0,iface=waiting");
  const wire = wireOn("waiting");
  for (let count = 0; count < 11; count++) wire.send(ipFrame());
  (await port.openRx()).receive(burst);
  expect(burst.count).toBe(11);
});
