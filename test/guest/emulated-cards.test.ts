// net_e1000_em and net_vmxnet3 on QEMU's cards, through a real VFIO, with Linux at the far end of each wire.
import { createSocket } from "node:dgram";
import { RxFlag, TxFlag } from "@burstline/core";
import { RxOffload, TxOffload } from "@burstline/ethdev";
import {
  contractInGuest,
  enterPrivateNetwork,
  Guest,
  ipFrame,
  isInstalled,
  mixedFrames,
  NO_GUEST,
  patterned,
  sh,
  veth,
  Wire,
  waitFor,
} from "@burstline/harness";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { RemotePort } from "./remote-port.js";

const SKIP = NO_GUEST || (!isInstalled("ethtool") && "ethtool is not installed");
const CARDS = {
  "82540EM": { model: "e1000" },
  "82545EM": { model: "e1000", properties: { driver: "e1000-82545em" } },
  "82574L": { model: "e1000e" },
  vmxnet3: { model: "vmxnet3" },
};
const NAMES = Object.keys(CARDS);
/** The 82545EM differs from the 82540EM only in its id, so it just has to forward. */
const DISTINCT = ["82540EM", "82574L", "vmxnet3"];
const RX_CHECKSUMS = RxOffload.IPV4_CKSUM | RxOffload.TCP_CKSUM | RxOffload.UDP_CKSUM;
const TX_CHECKSUMS = TxOffload.IPV4_CKSUM | TxOffload.TCP_CKSUM | TxOffload.UDP_CKSUM;
const GOOD = RxFlag.IP_CKSUM_GOOD | RxFlag.L4_CKSUM_GOOD;

const hex = (frame) => frame.toString("hex");
const tagged = (tci, options = {}) => ipFrame({ payload: patterned(50), tags: [[0x8100, tci]], ...options });
const sized = (length) => ipFrame({ payload: patterned(length - 42) });
const to = (mac) => ipFrame({ mac, payload: patterned(50) });
const spoiled = (frame, ...offsets) => Buffer.from(frame.map((byte, at) => (offsets.includes(at) ? ~byte : byte)));

let guest: Guest;
let remote: RemotePort;
const wires = {};

/** QEMU leaves checksums for the kernel to finish, which it does as a frame leaves by a veth that cannot. */
function wireOf({ tap, name }) {
  veth(name, "mtu 16200");
  sh(`ip link set dev ${tap} mtu 16200 && ethtool -K ${name}0 tx off && tc qdisc add dev ${tap} ingress`);
  sh(`tc filter add dev ${tap} ingress u32 match u32 0 0 action mirred egress redirect dev ${name}0`);
  return { into: new Wire(tap), from: new Wire(`${name}1`) };
}

beforeAll(async () => {
  if (SKIP) return;
  enterPrivateNetwork();
  guest = (await Guest.boot({ cards: Object.values(CARDS) })).share();
  for (const [index, name] of NAMES.entries()) wires[name] = wireOf(guest.cards[index]);
  remote = new RemotePort(guest);
}, 240_000);

beforeEach(({ skip }) => {
  skip(Boolean(SKIP), String(SKIP));
  for (const { from } of Object.values(wires)) from.take();
});

afterEach(() => remote?.call("close"), 60_000);
afterAll(() => remote?.end());

const cardOf = (name) => guest.cards[NAMES.indexOf(name)];

describe.each(DISTINCT)("%s", { timeout: 120_000 }, (name) => {
  const open = (config = {}) => remote.call("open", cardOf(name).address, config);
  const port = (method, ...args) => remote.call("port", method, ...args);
  const collect = async (count) => (await wires[name].from.collect(count)).map(hex);
  const transmit = (frames, fields = {}, queue = 0) =>
    remote.call(
      "transmit",
      frames.map((frame) => ({ frame: hex(frame), ...fields })),
      queue,
    );

  function receive(frames, count = frames.length) {
    wires[name].into.send(...frames);
    return remote.call("receive", count);
  }

  /** The frames to be refused go first, so that they would have arrived. */
  async function admits(wanted, refused = []) {
    const packets = await receive([...refused, ...wanted], wanted.length);
    expect(packets.map(({ frame }) => frame)).toEqual(wanted.map(hex));
  }

  async function sends(frames, queue = 0) {
    await transmit(frames, {}, queue);
    expect(await collect(frames.length)).toEqual(frames.map(hex));
  }

  test("goes round its rings many times", async () => {
    await open({ rxQueues: [{ descriptors: 128 }], txQueues: [{ descriptors: 128 }] });
    const frames = mixedFrames(700).filter(({ length }) => length >= 60);
    for (let first = 0; first < frames.length; first += 100) await admits(frames.slice(first, first + 100));
    await sends(frames);
  });

  test("has checksums written, with and without tags", async () => {
    await open({ txOffloads: TX_CHECKSUMS | TxOffload.VLAN_INSERT });
    for (const [version, l3, ip] of [
      [4, 20, TxFlag.IPV4 | TxFlag.IP_CKSUM],
      [6, 40, TxFlag.IPV6],
    ])
      for (const [protocol, l4, field, transport] of [
        [6, 20, 16, TxFlag.TCP_CKSUM],
        [17, 8, 6, TxFlag.UDP_CKSUM],
      ]) {
        const options = { version, protocol, payload: patterned(301) };
        const wrong = spoiled(ipFrame(options), 14 + l3 + field, version === 4 ? 24 : -1);
        await transmit([wrong], { flags: ip | transport, lengths: [14, l3, l4] });
        await transmit([wrong], { flags: ip | transport | TxFlag.VLAN, lengths: [14, l3, l4], tci: 0x6005 });
        await transmit([wrong]);
        expect(await collect(3)).toEqual([ipFrame(options), tagged(0x6005, options), wrong].map(hex));
      }
  });

  test("counts as errors the packets that it cannot send, and sends the next", async () => {
    await open({ txOffloads: TX_CHECKSUMS });
    await transmit([sized(100).subarray(0, 13), sized(16_200)]);
    await transmit([sized(100)], { flags: TxFlag.IPV4 | TxFlag.UDP_CKSUM, lengths: [14, 400, 8] });
    await transmit([sized(100)], { flags: TxFlag.IPV4 | TxFlag.TCP_SEG, lengths: [14, 20, 20] });
    await transmit([sized(100)], { flags: TxFlag.TUNNEL_VXLAN | TxFlag.UDP_CKSUM, lengths: [30, 20, 8] });
    await sends([sized(100)]);
    const dropped = name === "vmxnet3" && { tx_q0_drop_total: 5, tx_q0_drop_tso: 1 };
    expect(await port("xstats")).toMatchObject({ tx_errors: 5, tx_good_packets: 1, ...dropped });
  });

  if (name === "82574L")
    test("says which checksums are right", async () => {
      await open({ rxOffloads: RX_CHECKSUMS });
      const [udp, tcp] = [17, 6].map((protocol) => ipFrame({ protocol, payload: patterned(99) }));
      const packets = await receive([udp, tcp, spoiled(udp, 40), spoiled(tcp, 24)]);
      expect(packets.map(({ flags }) => flags)).toEqual([
        GOOD,
        GOOD,
        RxFlag.IP_CKSUM_GOOD | RxFlag.L4_CKSUM_BAD,
        RxFlag.IP_CKSUM_BAD | RxFlag.L4_CKSUM_GOOD,
      ]);
    });

  if (name === "vmxnet3")
    test("calls good the checksums that the host vouches for, and no others", async () => {
      const { tap, mac } = cardOf(name);
      await open({ rxOffloads: RX_CHECKSUMS });
      expect(await receive([spoiled(sized(100), 40)])).toMatchObject([{ flags: 0 }]);
      sh(`ip address add 198.18.0.1/24 dev ${tap} && ip neighbour add 198.18.0.2 lladdr ${mac} dev ${tap}`);
      const socket = createSocket("udp4");
      socket.send(patterned(100), 9, "198.18.0.2", () => socket.close());
      expect(await remote.call("receive", 1)).toMatchObject([{ flags: GOOD }]);
      sh(`ip address flush dev ${tap}`);
    });

  test("strips tags only while it is asked to, though it inserts them", async () => {
    await open({ txOffloads: TxOffload.VLAN_INSERT });
    await admits([tagged(0xa007)]);
    await port("set", { vlanOffloads: RxOffload.VLAN_STRIP });
    const frame = hex(tagged(0, { tags: [] }));
    expect(await receive([tagged(0xa007)])).toEqual([
      { frame, flags: RxFlag.VLAN | RxFlag.VLAN_STRIPPED, tci: 0xa007 },
    ]);
    await port("set", { vlanOffloads: 0 });
    await admits([tagged(0xa007)]);
  });

  test("filters VLANs", async () => {
    const { mac } = cardOf(name);
    await open({ rxOffloads: RxOffload.VLAN_FILTER, settings: { promiscuous: false, vlanIds: [7, 4000] } });
    await admits([tagged(7, { mac }), tagged(4000, { mac }), to(mac)], [tagged(8, { mac })]);
    await port("set", { vlanIds: [8] });
    await admits([tagged(8, { mac })], [tagged(7, { mac })]);
    await port("set", { vlanOffloads: 0 });
    await admits([tagged(7, { mac })]);
  });

  test("filters addresses, also after a restart, a new MTU and a reset", async () => {
    const [own, group, otherGroup] = ["02:00:00:00:0a:01", "01:00:5e:01:23:45", "01:00:5e:01:23:46"];
    const extra = name === "vmxnet3" ? [] : ["02:00:00:00:0a:02"];
    const settings = { promiscuous: false, macAddress: own, multicastAddresses: [group] };
    await open({ settings: extra.length > 0 ? { ...settings, extraMacAddresses: extra } : settings });
    const filters = () => admits([own, group, ...extra].map(to), [cardOf(name).mac, otherGroup].map(to));
    await filters();
    await port("stop");
    await port("start");
    await filters();
    await port("set", { mtu: 2000 });
    await filters();
    await remote.call("reset");
    await filters();
    await port("set", { allMulticast: true });
    await admits([to(otherGroup)], [to(cardOf(name).mac)]);
  });

  test("takes jumbo frames as chains, once the MTU allows them", async () => {
    await open({ rxOffloads: RxOffload.SCATTER, txOffloads: TxOffload.MULTI_SEGS });
    await admits([sized(1514), tagged(1, { payload: patterned(1472) })], [sized(1600), sized(9000)]);
    await port("set", { mtu: 9000 });
    const frames = [2047, 2048, 2049, 60, 4096, 4097, 8192, 9014, 61].map(sized);
    await admits(frames, [sized(9100)]);
    await sends(frames);
  });

  test("chains small mbufs", async () => {
    await open({ mbufs: { bufferSize: 128 + 600 } });
    const frames = [512, 513, 600, 601, 1514].map(sized);
    await admits(frames);
    await sends(frames);
  });

  test("leaves frames in its ring while the pool is empty", async () => {
    await open();
    wires[name].into.send(sized(70), sized(71));
    await remote.call("receiveUntilShort");
    expect(await remote.call("receive", 2)).toMatchObject([{ frame: hex(sized(70)) }, { frame: hex(sized(71)) }]);
  });

  test("receives again after its queue has been stopped", async () => {
    await open();
    await admits([sized(70)]);
    await port("stopQueue", "rx", 0);
    await port("startQueue", "rx", 0);
    await admits([sized(71)]);
  });

  test("has the card's counters, which last through a restart", async () => {
    await open();
    const frames = [to("01:00:5e:00:00:01"), to("01:00:5e:00:00:02"), to(cardOf(name).mac)];
    for (let round = 0; round < 2; round++) {
      await admits(frames);
      await sends([...frames, to("ff:ff:ff:ff:ff:ff")]);
      await port("stop");
      await port("start");
    }
    const counts = { rx_good_packets: 6, rx_multicast_packets: 4, tx_multicast_packets: 4, tx_broadcast_packets: 2 };
    expect(await port("xstats")).toMatchObject(counts);
  });

  if (name === "vmxnet3")
    test("counts the frames that found its ring full", async () => {
      await open({ rxQueues: [{ descriptors: 128 }] });
      wires[name].into.send(...new Array(200).fill(sized(60)));
      await expect.poll(async () => (await port("stats")).rxMissed, { timeout: 20_000 }).toBe(200 - 127);
      expect(await remote.call("receive", 127)).toHaveLength(127);
      await admits([sized(61)]);
    });

  if (name === "vmxnet3")
    test("sends on each of eight queues, and still receives", async () => {
      await open({ txQueues: 8 });
      for (let queue = 0; queue < 8; queue++) await sends([sized(100 + queue)], queue);
      await admits([sized(60)]);
    });
});

describe("under testpmd", { timeout: 400_000 }, () => {
  const PAIRS = [0, 1, 2, 3].map((index) => [NAMES[index], NAMES[index ^ 1]]);

  async function interruptsOf({ address }) {
    const lines = (await guest.run(`grep -F ${address} /proc/interrupts`)).trim().split("\n");
    return lines.flatMap((line) => line.trim().split(/\s+/).slice(1, 3)).reduce((sum, count) => sum + Number(count), 0);
  }

  test("each card forwards, wakes a sleeping lcore, and reports its link", async () => {
    const testpmd = await guest.testpmd({});
    await testpmd.run("start");
    for (const [from, other] of PAIRS) {
      // A card is armed only while the lcore sleeps. A second interrupt shows that it was armed again.
      const before = await interruptsOf(cardOf(from));
      const wokeTwice = async () => {
        wires[from].into.send(sized(200));
        await expect.poll(() => wires[other].from.take(), { timeout: 30_000 }).toEqual([sized(200)]);
        return (await interruptsOf(cardOf(from))) >= before + 2;
      };
      await waitFor(`${from} to interrupt`, wokeTwice, 60);
    }
    for (const [id, card] of guest.cards.entries())
      for (const up of [false, true]) {
        const mark = testpmd.output.length;
        await guest.setLink(card, up);
        await testpmd.prints(`Port ${id}: link state change event`, mark, 30);
        expect(await testpmd.run(`show port info ${id}`)).toContain(`Link status: ${up ? "up" : "down"}`);
      }
    expect(await testpmd.quit()).toBe(0);
  });
});

// These come last, since the cards do not come back.
test.each(DISTINCT)("%s keeps the port contract, and is then pulled", { timeout: 400_000 }, async (name) => {
  const results = Object.entries(await contractInGuest(guest, cardOf(name)));
  expect(results.length).toBeGreaterThan(10);
  expect(results.filter(([, failure]) => failure)).toEqual([]);
});
