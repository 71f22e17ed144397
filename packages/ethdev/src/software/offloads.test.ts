// On a ring port, what is sent comes back through the receive side.
import { parseMac } from "@burstline/config";
import { Burst, Mempool, mbuf, RxFlag, TxFlag } from "@burstline/core";
import { Ports, RxOffload, TxOffload } from "@burstline/ethdev";
import { hexBytes, ipFrame } from "@burstline/harness";
import { ringDriver } from "@burstline/pmd-memory";
import { expect, onTestFinished, test } from "vitest";

const pool = Mempool.create("offloads", { count: 256 });

async function loop(config, settings = {}) {
  const port = await new Ports([ringDriver]).attach("net_ring0");
  const burst = new Burst();
  await port.configure({ pool, ...config });
  await port.set(settings);
  await port.start();
  onTestFinished(async () => {
    burst.destroy();
    await port.close();
    expect(pool.inUse).toBe(0);
  });
  const through = async (packets) => {
    burst.free();
    for (const packet of packets) burst.push(typeof packet === "number" ? packet : pool.fromBytes(packet));
    (await port.openTx()).transmit(burst);
    (await port.openRx()).receive(burst);
    return Array.from({ length: burst.count }, (_, index) => burst.at(index));
  };
  return { port, through };
}

const bytesOf = (m) => Buffer.from(mbuf.toBytes(m));
const damaged = (frame, at) => Buffer.from(frame).fill(0x5a, at, at + 2);

test("a port that is not promiscuous keeps to its addresses and VLANs", async () => {
  const settings = {
    promiscuous: false,
    allMulticast: false,
    vlanIds: [10],
    extraMacAddresses: [parseMac("02:00:00:00:aa:01")],
    multicastAddresses: [parseMac("01:00:5e:00:00:01")],
  };
  const { port, through } = await loop({ rxOffloads: RxOffload.VLAN_FILTER }, settings);
  const wanted = [ipFrame(), ipFrame({ mac: "01:00:5e:00:00:01" }), ipFrame({ tags: [[0x8100, 0x200a]] })];
  const others = [
    ipFrame({ mac: "02:00:00:00:aa:02" }),
    ipFrame({ mac: "01:00:5e:00:00:02" }),
    ipFrame({ tags: [[0x8100, 11]] }),
  ];
  expect((await through([...others, ...wanted])).map(bytesOf)).toEqual(wanted);
  expect(port.xstats().rx_filtered_packets).toBe(3);
  await port.set({ allMulticast: true });
  expect((await through(others)).map(bytesOf)).toEqual([others[1]]);
  await port.set({ promiscuous: true });
  expect((await through(others)).map(bytesOf)).toEqual(others);
});

test("a stripped tag goes into the mbuf", async () => {
  const [m] = await (await loop({ rxOffloads: RxOffload.VLAN_STRIP })).through([ipFrame({ tags: [[0x8100, 0x2017]] })]);
  expect([bytesOf(m), mbuf.vlanTci(m), mbuf.rxFlags(m)]).toEqual([
    ipFrame(),
    0x2017,
    RxFlag.VLAN | RxFlag.VLAN_STRIPPED,
  ]);
});

test("checksums are judged", async () => {
  const { through } = await loop({ rxOffloads: RxOffload.IPV4_CKSUM | RxOffload.TCP_CKSUM | RxOffload.UDP_CKSUM });
  const tcp = ipFrame({ protocol: 6 });
  const { IP_CKSUM_GOOD, IP_CKSUM_BAD, L4_CKSUM_GOOD, L4_CKSUM_BAD } = RxFlag;
  const flags = (await through([tcp, damaged(tcp, 24), damaged(tcp, 60), ipFrame({ version: 6 })])).map((m) =>
    mbuf.rxFlags(m),
  );
  expect(flags).toEqual([
    IP_CKSUM_GOOD | L4_CKSUM_GOOD,
    IP_CKSUM_BAD | L4_CKSUM_GOOD,
    IP_CKSUM_GOOD | L4_CKSUM_BAD,
    L4_CKSUM_GOOD,
  ]);
});

test("the RSS hash is that of Microsoft's specification, for the types that are on", async () => {
  const { port, through } = await loop({ rxOffloads: RxOffload.RSS_HASH });
  const frame = ipFrame({
    protocol: 6,
    source: "66.9.149.187",
    destination: "161.142.100.80",
    sourcePort: 2794,
    destinationPort: 1766,
  });
  const hashWith = async (settings) => {
    await port.set(settings);
    const [m] = await through([frame]);
    return mbuf.rxFlags(m) & RxFlag.RSS_HASH ? mbuf.rssHash(m) : undefined;
  };
  expect(await hashWith({})).toBe(0x51ccc178);
  expect(await hashWith({ rssTypes: ["ipv4", "ipv4-udp"] })).toBe(0x323e8fc2);
  expect(await hashWith({ rssKey: new Uint8Array(40) })).toBe(0);
  expect(await hashWith({ rssTypes: ["ipv6"] })).toBeUndefined();
});

test("transmit fills in checksums and a tag, without changing the bytes that others hold", async () => {
  const { port, through } = await loop({
    txOffloads: TxOffload.IPV4_CKSUM | TxOffload.TCP_CKSUM | TxOffload.VLAN_INSERT,
  });
  const unfinished = damaged(damaged(ipFrame({ protocol: 6 }), 24), 50);
  const [original, impossible] = [unfinished, hexBytes("00".repeat(20))].map((frame) => pool.fromBytes(frame));
  for (const m of [original, impossible]) {
    mbuf.setTxFlags(m, TxFlag.IPV4 | TxFlag.IP_CKSUM | TxFlag.TCP_CKSUM | TxFlag.VLAN);
    mbuf.setHeaderLengths(m, 14, 20, 20);
    mbuf.setVlanTci(m, 5);
  }
  expect((await through([impossible, pool.clone(original)])).map(bytesOf)).toEqual([
    ipFrame({ protocol: 6, tags: [[0x8100, 5]] }),
  ]);
  expect([bytesOf(original), port.stats().txErrors]).toEqual([unfinished, 1]);
  mbuf.free(original);
});
