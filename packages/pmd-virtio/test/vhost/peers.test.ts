// Front ends that we did not write.
import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import {
  enterPrivateNetwork,
  Guest,
  mixedFrames,
  NO_DPDK,
  NO_GUEST,
  patterned,
  scratchFolder,
  sh,
  Testpmd,
  Wire,
  waitFor,
} from "@burstline/harness";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { frameOf, useRig } from "./rig.ts";

describe("DPDK's virtio-user", () => {
  const rig = useRig();

  test.for([
    ["", ",in_order=0"],
    ["", ",packed_vq=1"],
    [",client=1", ",server=1,packed_vq=1,in_order=0,mrg_rxbuf=0"],
  ])(
    "sends back what it gets on two queues, until it is killed: %j",
    async ([ours, its], { skip }) => {
      skip(Boolean(NO_DPDK), String(NO_DPDK));
      const { port, path } = await rig.start(`,queues=2${ours}`, 2);
      const dpdk = await Testpmd.start({
        dpdk: true,
        vdevs: [`net_virtio_user0,path=${path},queues=2${its}`],
        // Anonymous memory cannot be shared.
        app: ["--mp-alloc=native", "--no-flush-rx", "--port-topology=loop", "--rxq=2", "--txq=2"],
      });
      await dpdk.run("start");
      for (let round = 0; round < 12; round++) {
        const frames = Array.from({ length: 100 }, (_, index) => frameOf(60 + 14 * index, round));
        await rig.send(await port.openTx(round % 2), frames);
        const got = await rig.receive(await port.openRx(round % 2), frames.length);
        expect(got.every((frame, index) => frame.equals(frames[index]))).toBe(true);
      }
      dpdk.child.kill("SIGKILL");
      await waitFor("the link to go", () => !port.link.up);
    },
    60_000,
  );
});

describe("in QEMU", { timeout: 300_000 }, () => {
  const CARDS = ["split", "packed", "split, behind the IOMMU", "packed, behind the IOMMU"];
  const OUR_CARDS = ["split", "packed"];
  let guest: Guest;
  let testpmd: Testpmd;
  beforeEach(({ skip }) => skip(Boolean(NO_GUEST), String(NO_GUEST)));
  beforeAll(async () => {
    if (NO_GUEST) return;
    enterPrivateNetwork();
    const folder = scratchFolder();
    const cards = [...CARDS, ...OUR_CARDS.map((kind) => `${kind}, behind the IOMMU`)].map((kind, n) => ({
      model: "virtio-net-pci",
      kernel: n < CARDS.length,
      vhostUser: `${folder}/${n}.sock`,
      properties: {
        packed: kind.includes("packed"),
        iommu_platform: kind.includes("IOMMU"),
        ats: kind.includes("IOMMU"),
      },
    }));
    const vdevs = cards.flatMap(({ vhostUser }, n) => [
      `net_vhost${n},iface=${vhostUser},tso=1,iommu-support=1`,
      `net_tap${n},iface=far${n}`,
    ]);
    testpmd = await Testpmd.start({ vdevs });
    testpmd.share();
    await testpmd.run("start");
    guest = (await Guest.boot({ cards, megabytes: 3072 })).share();
  }, 300_000);

  test.for(CARDS)("Linux has TCP with long frames both ways: %s", async (kind, { onTestFinished }) => {
    const [n, bytes] = [CARDS.indexOf(kind), patterned(256 << 10)];
    const { name } = guest.cards[n];
    const echo = createServer((socket) => socket.on("error", () => {}).pipe(socket));
    await new Promise((resolve) => echo.listen(7000 + n, resolve));
    onTestFinished(() => void echo.close());
    writeFileSync(`${guest.folder}/bytes${n}`, bytes);
    sh(`ip address add 198.18.${n}.1/24 dev far${n}`);
    // Only long writes are sure to make long frames: short ones leave singly while the acknowledgements keep up.
    const talk = `exec 3<>/dev/tcp/198.18.${n}.1/${7000 + n}; cat bytes${n} >&3 & head -c ${bytes.length} <&3`;
    const printed = await guest.run(`ip address add 198.18.${n}.2/24 dev ${name} && ip link set dev ${name} up
      timeout 120 bash -c '${talk}' | sha1sum`);
    const xstats = await testpmd.run(`show port xstats ${2 * n}`);
    expect(printed, xstats).toContain(createHash("sha1").update(bytes).digest("hex"));
    for (const counter of ["rx_gso_packets", "tx_gso_packets", ...(kind.includes("IOMMU") ? ["rx_q0_iotlb_hits"] : [])])
      expect(xstats).toMatch(new RegExp(`${counter}: [1-9]`));
    expect(xstats).toMatch(/rx_errors: 0\n.*peer_faults: 0/s);
  });

  test("net_virtio forwards every frame between two cards behind the IOMMU", async ({ onTestFinished }) => {
    const numbers = OUR_CARDS.map((_, n) => CARDS.length + n);
    const ours = await guest.testpmd({ eal: numbers.flatMap((n) => ["-a", guest.cards[n].address]) });
    const wires = numbers.map((n) => new Wire(`far${n}`));
    onTestFinished(() => wires.forEach((wire) => void wire.close()));
    const hex = (frames) => frames.map((frame) => frame.toString("hex"));
    // Each start has new rings and buffers, of which the IOTLB knows nothing.
    for (let round = 0; round < 2; round++) {
      await ours.run("start");
      for (const n of numbers)
        await waitFor(
          "the link",
          async () => (await testpmd.run(`show port info ${2 * n}`)).includes("status: up"),
          60,
        );
      for (const [near, far] of [wires, wires.toReversed()]) {
        const [frames, arrived] = [mixedFrames(640), []];
        for (let sent = 64; sent <= frames.length; sent += 64) {
          near.send(...frames.slice(sent - 64, sent));
          await waitFor(`${sent} frames`, () => arrived.push(...far.take()) >= sent, 60);
        }
        expect(hex(arrived)).toEqual(hex(frames));
      }
      await ours.run("stop", "port stop all", "port start all");
    }
    expect(await ours.quit()).toBe(0);
  });

  test("a card comes back after it has been pulled", async () => {
    const [card] = guest.cards;
    await guest.unplug(card);
    expect(await testpmd.run("show port info 0")).toContain("Link status: down");
    await guest.plug(card);
    await guest.run(`ip address add 198.18.0.2/24 dev ${card.name} && ip link set dev ${card.name} up`);
    expect(await guest.run("until busybox ping -c 1 -W 1 198.18.0.1; do :; done")).toContain("1 packets received");
  });

  // Only there may a test make huge pages.
  test("it serves DPDK on huge pages, and outlives their being taken away", async ({ skip }) => {
    skip(Boolean(NO_DPDK), String(NO_DPDK));
    await guest.run("echo 128 >/proc/sys/vm/nr_hugepages && mkdir /run/huge && mount -t hugetlbfs none /run/huge");
    const ours = await guest.testpmd({
      pci: false,
      vdevs: ["net_vhost0,iface=/run/vhost.sock"],
      app: ["--port-topology=loop"],
    });
    await ours.run("start");
    guest.start(`echo $$ >/run/dpdk.pid; exec dpdk-testpmd -l 0-1 --no-pci --single-file-segments --huge-dir /run/huge --vdev net_virtio_user0,path=/run/vhost.sock \
      -- --total-num-mbufs=2048 --port-topology=loop --tx-first`);
    await waitFor("frames to go round", async () => (await ours.count("RX-packets", 0)) > 1000, 200);
    await guest.run("kill -STOP $(cat /run/dpdk.pid) && ls /run/huge/* && truncate -s 0 /run/huge/*");
    await ours.run("stop", "start");
    await ours.prints("hung up on its front end: a file of its memory has shrunk", 0, 60);
    expect(await ours.quit()).toBe(0);
  });
});
