import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import {
  enterPrivateNetwork,
  ethernetFrame,
  Guest,
  Host,
  hexBytes,
  ipFrame,
  isInstalled,
  NO_DPDK,
  NO_GUEST,
  NO_NETWORK,
  scratchFolder,
  sh,
  Testpmd,
  veth,
  Wire,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { beforeEach, describe, expect, test } from "vitest";

const FLOWS = Array.from({ length: 32 }, (_, index) => ipFrame({ sourcePort: 1000 + index }));
const BOND = "net_bonding0,mode=4,xmit_policy=l34";

/** Port 3 is a bond of the last two interfaces, and forwards to and from the first. */
async function bonded(interfaces, { args = "", dpdk = false } = {}) {
  const ports = interfaces.map((name, index) => `net_af_packet${index},iface=${name}`);
  const testpmd = await Testpmd.start({
    dpdk,
    vdevs: [...ports, `${BOND},slave=net_af_packet1,slave=net_af_packet2${args}`],
  });
  await testpmd.run("set portlist 0,3");
  return testpmd;
}

/** How many ends of the bond's links are distributing, counting both of each. */
const distributing = async (testpmd, port = 3) =>
  (await testpmd.run(`show bonding lacp info ${port}`)).match(/DISTRIBUTING/g)?.length ?? 0;

const reaches = (testpmd, ends, port = 3, timeout = 30_000) =>
  expect.poll(() => distributing(testpmd, port), { timeout, interval: 100 }).toBe(ends);

test("the commands answer as DPDK's do, and say what has no effect", async () => {
  const testpmd = await Testpmd.start({ vdevs: ["net_null0,no-rx=1", "net_null1,no-rx=1"] });
  await testpmd.run("port stop all", "create bonded device 4 0", "create bonded device 1 0");
  for (const [line, answer] of [
    ["show bonding lacp info 2", /^\tIEEE802.3 port 2 has no active slave\n\tIEEE802.3 port: 2\n/],
    ["add bonding slave 0 2", /^$/],
    ["set bonding lacp dedicated_queues 2 enable", /queues for LACP control packets enabled\n.*has no effect here/],
    ["set bonding lacp dedicated_queues 2 disable", /^Dedicated queues for LACP control packets disabled\n$/],
    ["set bonding lacp dedicated_queues 3 enable", /on port 3 failed\s+Port 3 is in active-backup mode/],
    ["show bonding lacp info 3", /^\tBonding mode is not mode 4\n/],
    ["show bonding lacp info 1", /^\tBonding mode is not mode 4\s+Port 1 is not a bond/],
    ["set bonding agg_mode 3 count", /has no effect in active-backup mode/],
    ["show bonding config 2", /^\tIEEE802.3AD Aggregator Mode: stable$/m],
    ["port start 2", /Done/],
    ["set bonding lacp dedicated_queues 2 enable", /^Please stop port 2 first/],
    ["set bonding agg_mode 2 bandwidth", /^$/],
    ["show bonding config 2", /Aggregator Mode: bandwidth\n\tSlaves \(1\): \[0\]\n\tActive Slaves \(1\): \[0\]/],
    ["show bonding lacp info 2", /aggregation mode: bandwidth\n\n\tSlave Port: 0\n\tAggregator port id: 0\n/],
    ["add bonding member 1 2", /^$/],
    ["show bonding config 2", /^ {2}- Lacp info:\n\tIEEE802.3 port: 2\n.*^\tMember Port: 1$/ms],
  ])
    expect(await testpmd.run(line), line).toMatch(answer);
});

test("modelled cards aggregate with promiscuous mode off, and follow a link that drops", async () => {
  const cards = [
    "18:00.0,model=e810,wire(1a:00.0)",
    "19:00.0,model=e810,wire(1b:00.0)",
    "1a:00.0,model=e810",
    "1b:00.0,model=e810",
  ];
  const testpmd = await Testpmd.start({
    eal: cards.flatMap((card) => ["--emulate", card]),
    vdevs: ["net_bonding0,mode=4,member=0,member=1", "net_bonding1,mode=4,member=2,member=3"],
    app: ["--rxq=2", "--txq=2"],
  });
  await testpmd.run("set promisc 4 off", "set promisc 5 off", "set link-down port 0");
  await reaches(testpmd, 2, 5);
  await testpmd.run("set link-up port 0");
  await reaches(testpmd, 4, 5);
}, 60_000);

describe("on real interfaces", { timeout: 120_000 }, () => {
  beforeEach(({ skip }) => {
    skip(Boolean(NO_NETWORK), String(NO_NETWORK));
    enterPrivateNetwork();
    for (const name of ["near", "far", "left", "right"]) veth(name);
  });

  const NEAR = ["near0", "left0", "right0"];
  const FAR = ["far0", "left1", "right1"];

  test("LACP goes on under any engine, notices a silent partner, and tshark reads its frames", async ({ skip }) => {
    skip(!isInstalled("tshark"), "tshark is not installed");
    const wire = new Wire("left1");
    const args = ",lacp_rate=fast";
    const [near, far] = await Promise.all([bonded(NEAR, { args }), bonded(FAR, { args: `${args},lacp_active=off` })]);
    await reaches(near, 4);
    wire.send(ethernetFrame(0x8809, Buffer.concat([hexBytes("0201 0110 0007 02000000bb02 0000002a")], 110)));
    const frames = [];
    await waitFor("the marker's answer", () => frames.push(...wire.take()) && frames.some((frame) => frame[14] === 2));
    wire.close();

    // Enough to fill a ring that nobody empties. A flood would also fill it whenever its lcore lacks a CPU.
    const paced = "set txtimes 1000000,0";
    await Promise.all([near, far].map((each) => each.run("set portlist 3", "set log pmd.net.bonding info", paced)));
    for (const engines of [
      ["rxonly", "io"],
      ["txonly", "txonly"],
    ]) {
      await Promise.all([near, far].map((each, side) => each.run(`set fwd ${engines[side]}`, "start")));
      // Longer than the short timeout.
      await sleep(4000);
      expect([await distributing(near), await distributing(far)], `${engines}`).toEqual([4, 4]);
      await Promise.all([near, far].map((each) => each.run("stop")));
    }
    expect(near.output + far.output).not.toContain("is not distributing");
    expect(await near.count("TX-packets", 3)).toBeGreaterThan(1000);
    far.child.kill("SIGKILL");
    await near.prints("port 2 is not distributing");

    const file = join(scratchFolder(), "sent.pcap");
    writeCapture(file, frames);
    const text = spawnSync("tshark", ["-Vr", file], { encoding: "utf8" }).stdout;
    const address = async (port) => /MAC address: (\S+)/.exec(await near.run(`show port info ${port}`))[1];
    expect(text).not.toMatch(/Malformed|Expert Info/);
    for (const fact of [
      `Actor System ID: .*${(await address(3)).toLowerCase()}`,
      "Actor System Priority: 65535",
      "Actor Key: 33",
      "Actor Port: 2",
      "Actor State: 0x3f",
      "Partner Port Priority: 255",
      "Collector Information",
      "Marker Response Information",
      "Requester Transaction ID: 42",
    ])
      expect(text).toMatch(new RegExp(fact));
  });

  test("a link that is lost under traffic, or a member that goes, costs at most 5 frames of 3,000", async () => {
    const [near, far] = await Promise.all([bonded(NEAR), bonded(FAR)]);
    const [from, to] = [new Wire("near1"), new Wire("far1")];
    await Promise.all([near.run("start"), far.run("start")]);
    let firstId = 0;
    for (const [fault, repair] of [
      [() => sh("ip link set dev left0 down"), () => sh("ip link set dev left0 up")],
      [() => sh("ip link set dev left1 down"), () => sh("ip link set dev left1 up")],
      [() => far.run("remove bonding slave 2 3"), () => far.run("add bonding slave 2 3")],
      [() => sh("ip link delete dev right0"), () => {}],
    ]) {
      await reaches(near, 4);
      await reaches(far, 4);
      const got = [];
      // The last few of the round before may still be on their way.
      const arrived = () => got.push(...to.take().filter((frame) => frame.readUInt16BE(18) >= firstId));
      let faulted: unknown;
      for (let id = 0; id < 3000; id++) {
        if (id === 1000) {
          // What a loaded machine has in flight on a link that goes would say nothing about the bond.
          await waitFor("the frames so far", () => arrived() === id);
          faulted = fault();
        }
        from.send(ipFrame({ sourcePort: 1000 + (id % 32), id: firstId + id }));
        if (id % 16 === 0) await waitFor(`frame ${id}`, () => arrived() >= id - 5);
      }
      await faulted;
      await waitFor("all but 5 frames", () => arrived() >= 2995);
      firstId += 3000;
      await repair();
    }
  });

  test("DPDK's bonding aggregates with it, and shows the same of each link", async ({ skip }) => {
    skip(Boolean(NO_DPDK), String(NO_DPDK));
    const [ours, theirs] = await Promise.all([bonded(NEAR), bonded(FAR, { dpdk: true })]);
    const wires = [new Wire("near1"), new Wire("far1")];
    await Promise.all([ours.run("start"), theirs.run("start")]);
    const show = async (testpmd) => {
      // DPDK sends its LACPDUs only along with traffic.
      wires[1].send(...FLOWS);
      return testpmd.run("show bonding lacp info 3");
    };
    const ends = (text, title) => text.match(new RegExp(`(?<=${title} detail info:\n)(\t\t.*\n)+`, "g"));
    const states = async (testpmd) => (await show(testpmd)).match(/DISTRIBUTING/g)?.length;
    for (const each of [ours, theirs]) await expect.poll(() => states(each), { timeout: 60_000 }).toBe(4);
    const [ourView, theirView] = [await show(ours), await show(theirs)];
    expect(ends(theirView, "Partner")).toEqual(ends(ourView, "Actor"));
    const anonymous = (text) => text.replace(/address: \S+/g, "");
    expect(anonymous(ourView)).toBe(anonymous(theirView));

    wires[0].send(...FLOWS);
    expect((await wires[1].collect(32)).sort(Buffer.compare)).toEqual(FLOWS.toSorted(Buffer.compare));
    const delivered = new Set((await wires[0].collect(64)).map((frame) => frame.toString("hex")));
    expect(delivered).toEqual(new Set(FLOWS.map((frame) => frame.toString("hex"))));
  });

  test("Linux's bonding aggregates with it, passive and at the fast rate", { timeout: 400_000 }, async ({ skip }) => {
    skip(Boolean(NO_GUEST), String(NO_GUEST));
    const card = { model: "virtio-net-pci", kernel: true, properties: { speed: 1000, duplex: "full" } };
    const guest = await Guest.boot({ cards: [card, card], iommu: false, megabytes: 512 });
    await guest.run(`set -e
      modprobe bonding max_bonds=0
      ip link add bond0 type bond mode 802.3ad miimon 100 lacp_rate fast lacp_active off xmit_hash_policy layer3+4
      for card in card1 card2; do ip link set dev $card master bond0; done
      ip address add 198.18.0.2/24 dev bond0
      ip link set dev bond0 up`);
    const host = await (await Host.create()).adopt("near1", "198.18.0.1/24");
    const testpmd = await bonded(["near0", ...guest.cards.map(({ tap }) => tap)]);
    const linuxView = () => guest.run("cat /proc/net/bonding/bond0");
    // Ours asks for the slow rate, and Linux is passive: 61 and 62 are all the other bits up to distributing.
    const states = async () => (await linuxView()).match(/(?<=port state: )\d+/g);
    await expect.poll(states, { timeout: 90_000, interval: 500 }).toEqual(["62", "61", "62", "61"]);
    const address = /MAC address: (\S+)/.exec(await testpmd.run("show port info 3"))[1].toLowerCase();
    expect(await linuxView()).toMatch(new RegExp(`Number of ports: 2\n.*\n.*\n\\s*Partner Mac Address: ${address}`));

    await testpmd.run("start");
    await reaches(testpmd, 4);
    const pings = () => host.run("ping -c 3 -i 0.2 -w 60 198.18.0.2");
    expect(await pings()).toMatch(/ [3-9] received/);
    for (const leaving of [1, 2]) {
      await testpmd.run(`remove bonding slave ${leaving} 3`);
      expect(await pings(), `without port ${leaving}`).toMatch(/ [3-9] received/);
      expect(Number((await states())[2 * leaving - 2]) & 0x20, "Linux distributes on it").toBe(0);
      await testpmd.run(`add bonding slave ${leaving} 3`);
      await reaches(testpmd, 4, 3, 90_000);
    }
  });
});
