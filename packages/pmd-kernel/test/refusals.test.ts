// Replays onto interfaces that refuse some frames for good, or all of them for a while.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Burst, Mempool } from "@burstline/core";
import { TxStatus } from "@burstline/ethdev";
import {
  ethernetFrame,
  Host,
  killAll,
  scratchFolder,
  sh,
  Testpmd,
  veth,
  Wire,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { inPrivateNetworks } from "@burstline/harness/veth";
import { afPacketDriver, tapDriver } from "@burstline/pmd-kernel";
import { afterEach, expect, onTestFinished, test } from "vitest";

inPrivateNetworks();
afterEach(killAll);

const MARKED = 0x88b6;
const pool = Mempool.create("refusals", { count: 1024 });

function numbered(number, length = 200, type = 0x88b5) {
  const payload = Buffer.alloc(length - 14);
  payload.writeUInt32BE(number);
  return ethernetFrame(type, payload);
}

const series = (count) => Array.from({ length: count }, (_, number) => numbered(number));
const numbersOf = (frames) => frames.map((frame) => frame.readUInt32BE(14));

function wireOn(name) {
  const wire = new Wire(name);
  onTestFinished(() => wire.close());
  return wire;
}

async function replay(vdev, frames, prepare = () => {}) {
  const path = join(scratchFolder(), "in.pcap");
  writeCapture(path, frames);
  const testpmd = await Testpmd.start({ vdevs: [`net_pcap9,rx_pcap=${path}`, vdev], app: ["--no-flush-rx"] });
  await prepare();
  await testpmd.run("start");
  return testpmd;
}

async function totals(testpmd, errors) {
  await waitFor(`${errors} errors`, async () => (await testpmd.count("TX-errors", 1)) >= errors);
  await testpmd.run("stop");
  const count = (counter) => testpmd.count(counter, 1);
  return [await count("TX-packets"), await count("TX-bytes"), await count("TX-errors")];
}

const PACKET = "net_af_packet0,iface=out0";
const QUEUED = `${PACKET},qdisc_bypass=0`;
const XDP = "net_af_xdp0,iface=out0";
const REMOTE = "net_tap0,remote=out0";

const CAUSES = {
  "the peer's MTU": ["ip link set dev out1 mtu 700", numbered(0, 1000)],
  "its own MTU": ["ip link set dev out0 mtu 700", numbered(0, 1000)],
  "a shaper's burst": ["tc qdisc add dev out0 root tbf rate 1gbit burst 900 limit 100000", numbered(0, 1000)],
  // A filter that cannot pass a frame on drops it.
  "a filter": [
    `ip link add name dead type veth && tc qdisc add dev out0 clsact &&
     tc filter add dev out0 egress protocol ${MARKED} u32 match u8 0 0 action mirred egress mirror dev dead drop`,
    numbered(0, 200, MARKED),
  ],
};

test.for([
  [PACKET, "the peer's MTU"],
  [QUEUED, "the peer's MTU"],
  [QUEUED, "a shaper's burst"],
  [QUEUED, "a filter"],
  ["net_pcap0,tx_iface=out0", "the peer's MTU"],
  [XDP, "the peer's MTU"],
  [XDP, "its own MTU"],
  [`${XDP},mode=skb`, "the peer's MTU"],
  [REMOTE, "the peer's MTU"],
  [REMOTE, "its own MTU"],
])("%s counts each frame that is refused for %s, and sends the rest in order", async ([vdev, cause]) => {
  veth("out");
  const [command, bad] = CAUSES[cause];
  sh(command);
  const [wire, good] = [wireOn("out1"), series(150)];
  const frames = [
    bad,
    ...good.slice(0, 30),
    bad,
    ...good.slice(30, 99),
    ...new Array(40).fill(bad),
    ...good.slice(99),
    bad,
  ];
  const testpmd = await replay(vdev, frames);
  expect(numbersOf(await wire.collect(150))).toEqual(numbersOf(good));
  const [packets, bytes, errors] = await totals(testpmd, 43);
  expect(errors).toBe(43);
  // A tap has taken a frame by the time that its remote refuses it.
  if (vdev !== REMOTE) expect([packets, bytes]).toEqual([150, 150 * 200]);
});

test.for([
  [PACKET, "ip link set dev out1 down"],
  [QUEUED, "ip link set dev out1 down"],
  [QUEUED, "tc qdisc add dev out0 root pfifo limit 0"],
])("a replay by %s ends in errors after `%s`", async ([vdev, command]) => {
  veth("out");
  sh(command);
  expect(await totals(await replay(vdev, series(500)), 500)).toEqual([0, 0, 500]);
});

test.for([
  // Room comes ten times a second, and then less than once.
  ["rate 16kbit burst 1600 limit 1000", 25],
  ["rate 2kbit burst 1600 limit 400", 12],
  ["rate 8mbit burst 1600 limit 3000", 2000],
])("a shaper of %s only delays a replay", async ([shape, count]) => {
  veth("out");
  sh(`tc qdisc add dev out0 root tbf ${shape}`);
  const wire = wireOn("out1");
  const testpmd = await replay(QUEUED, series(count));
  expect(numbersOf(await wire.collect(count))).toEqual(numbersOf(series(count)));
  expect(await totals(testpmd, 0)).toEqual([count, count * 200, 0]);
});

test("so does a tap whose reader pauses", async () => {
  const [reader, burst] = [await tapDriver.open("iface=out0", { pool }), new Burst()];
  onTestFinished(() => reader.close());
  sh("ip link set dev out0 txqueuelen 50");
  const testpmd = await replay(PACKET, series(300));
  await sleep(1000);
  const rx = await reader.openRx();
  await waitFor("the frames", () => {
    rx.receive(burst);
    burst.free();
    return reader.stats().rxPackets === 300;
  });
  expect(await totals(testpmd, 0)).toEqual([300, 300 * 200, 0]);
});

test("a frame that is too long for a peer in another namespace is refused at once, as live traffic needs", async () => {
  const host = await Host.behind("out", "198.18.0.2/24");
  await host.run("ip link set dev out1 mtu 700");
  const [port, burst] = [await afPacketDriver.open("iface=out0", { pool }), new Burst()];
  onTestFinished(() => port.close());
  for (const length of [718, 719, 60]) burst.push(pool.fromBytes(numbered(0, length)));
  expect((await port.openTx()).transmit(burst)).toBe(TxStatus.Sent);
  expect(port.stats()).toMatchObject({ txPackets: 2, txBytes: 778, txErrors: 1 });
});
