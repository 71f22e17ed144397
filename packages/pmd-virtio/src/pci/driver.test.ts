import {
  contractInGuest,
  enterPrivateNetwork,
  ethernetFrame,
  Guest,
  Host,
  ipFrame,
  isInstalled,
  mixedFrames,
  NO_GUEST,
  patterned,
  sh,
  TESTPMD,
  type Testpmd,
  toeplitz,
  Wire,
  waitFor,
} from "@burstline/harness";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";

const model = "virtio-net-pci";
const PATIENCE = 300_000;
const EXTRA = "02:00:00:00:00:77";
const GROUP = "01:00:5e:00:00:07";

const CARDS = {
  split: { model, queues: 2, properties: { host_mtu: 9000, speed: 25000, duplex: "full" } },
  packed: { model, queues: 2, properties: { packed: true, rss: true } },
  bare: { model, properties: { vectors: 0, ctrl_vq: false, mrg_rxbuf: false, csum: false, guest_csum: false } },
  plain: { model },
  unconfined: { model, properties: { iommu_platform: false } },
  legacy: { model, properties: { iommu_platform: false, ats: false, "disable-modern": true, "disable-legacy": "off" } },
};

const to = (mac, vlan) => ethernetFrame(0x88b5, patterned(50), { mac, tags: vlan ? [[0x8100, vlan]] : [] });

function wireOf(card) {
  const wire = new Wire(card.tap);
  onTestFinished(() => wire.close());
  return wire;
}

/** A window at a time, so that no ring overflows. */
async function carry(near, far, frames) {
  const arrived = [];
  for (let at = 0; at < frames.length; at += 64) {
    near.send(...frames.slice(at, at + 64));
    const due = Math.min(at + 64, frames.length);
    await waitFor(`${due} frames`, () => arrived.push(...far.take()) >= due, 30);
  }
  return arrived;
}

const hex = (frames) => frames.map((frame) => frame.toString("hex"));
const carries = async (near, far, frames) => expect(hex(await carry(near, far, frames))).toEqual(hex(frames));

const linkIs = (testpmd, port, state) =>
  waitFor(`link ${state}`, async () => (await testpmd.run(`show port info ${port}`)).includes(`status: ${state}`), 30);

async function xstat(testpmd, port, name) {
  return Number(new RegExp(`^${name}: (\\d+)`, "m").exec(await testpmd.run(`show port xstats ${port}`))[1]);
}

describe("net_virtio on QEMU's card", { timeout: PATIENCE }, () => {
  let guest: Guest;
  let cards: Record<string, Guest["cards"][number]>;
  beforeEach(({ skip }) => skip(Boolean(NO_GUEST), String(NO_GUEST)));
  beforeAll(async () => {
    if (NO_GUEST) return;
    enterPrivateNetwork();
    guest = (await Guest.boot({ cards: Object.values(CARDS) })).share();
    cards = Object.fromEntries(Object.keys(CARDS).map((name, index) => [name, guest.cards[index]]));
  }, PATIENCE);
  afterAll(() => guest?.qemu.child.kill());

  describe("a split ring on port 0 and a packed one on port 1", () => {
    let testpmd: Testpmd;
    beforeAll(async () => {
      if (NO_GUEST) return;
      const eal = ["-a", cards.split.address, "-a", `${cards.packed.address},speed=40000`];
      testpmd = (await guest.testpmd({ eal })).share();
      await testpmd.run("start");
    }, PATIENCE);
    afterAll(() => testpmd?.quit(), PATIENCE);

    const reconfigure = (...lines) => testpmd.run("stop", "port stop all", ...lines, "port start all", "start");
    const filterOf = async ({ name }) => (await guest.monitor.ask("query-rx-filter", { name }))[0];

    test("say what the device and the arguments say", async () => {
      const info = await testpmd.run("show port info 0");
      for (const line of [`MAC address: ${cards.split.mac}`, "Driver name: net_virtio", "speed: 25 Gbps", "MTU: 9000"])
        expect(info).toContain(line);
      expect(await testpmd.run("show port info 1")).toContain("speed: 40 Gbps");
      expect(await testpmd.run("show rxq info 0 0", "show rxq info 1 0")).toMatch(/split ring.*packed ring/s);
    });

    test("forward more frames than a ring holds, both ways, and count them", async () => {
      const [left, right] = [cards.split, cards.packed].map(wireOf);
      await carries(left, right, mixedFrames(600));
      await carries(right, left, mixedFrames(600));
      for (const port of [0, 1])
        for (const name of ["rx_q0_good_packets", "tx_q0_good_packets"])
          expect(await xstat(testpmd, port, name)).toBe(600);
    });

    test("forward jumbo frames, and refuse an MTU above the device's", async () => {
      for (const { tap } of [cards.split, cards.packed]) sh(`ip link set dev ${tap} mtu 9000`);
      const [left, right] = [cards.split, cards.packed].map(wireOf);
      const frames = [2047, 2048, 2049, 4096, 9014].map((size) => ethernetFrame(0x88b5, patterned(size - 14)));
      await carries(left, right, frames);
      await carries(right, left, frames);
      expect(await testpmd.run("port config mtu 0 9001")).toContain("9000");
    });

    test("let the lcore sleep until an interrupt", async () => {
      const [left, right] = [cards.split, cards.packed].map(wireOf);
      const count = async () => {
        const line = await guest.run(`grep -F 'vfio-msix[1](${cards.split.address})' /proc/interrupts`);
        return line
          .trim()
          .split(/\s+/)
          .slice(1, 3)
          .reduce((sum, each) => sum + Number(each), 0);
      };
      const before = await count();
      await waitFor(
        "an interrupt",
        () => carries(left, right, mixedFrames(1)).then(async () => (await count()) > before),
        60,
      );
    });

    test("report each change of the link", async () => {
      for (const [port, card] of [cards.split, cards.packed].entries()) {
        for (const up of [false, true]) {
          const mark = testpmd.output.length;
          await guest.setLink(card, up);
          await testpmd.prints(`Port ${port}: link state change event`, mark, 60);
          await linkIs(testpmd, port, up ? "up" : "down");
        }
      }
    });

    test.each([0, 1])("port %i gives the device its filters, and again after a restart", async (port) => {
      const [card, other] = port ? [cards.packed, cards.split] : [cards.split, cards.packed];
      const [near, far] = [card, other].map(wireOf);
      const own = `02:00:00:00:00:1${port}`;
      const passed = async (...frames) => {
        near.send(...frames, to(own));
        const arrived = [];
        await waitFor("the last frame", () => arrived.push(...far.take()) && arrived.at(-1).equals(to(own)), 30);
        return frames.map((frame) => arrived.some((each) => each.equals(frame)));
      };
      onTestFinished(() => testpmd.run(`set promisc ${port} on`));
      await testpmd.run(`set promisc ${port} off`, `mac_addr set ${port} ${own}`, `mac_addr add ${port} ${EXTRA}`);
      await testpmd.run(`mcast_addr add ${port} ${GROUP}`);
      const addresses = { promiscuous: false, "main-mac": own, "unicast-table": [EXTRA], "multicast-table": [GROUP] };
      expect(await filterOf(card)).toMatchObject(addresses);
      const strangers = [to(card.mac), to("01:00:5e:00:00:08")];
      expect(await passed(to(EXTRA), to(GROUP), to(own, 8), ...strangers)).toEqual([true, true, true, false, false]);

      await testpmd.run(`vlan set filter on ${port}`, `rx_vlan add 7 ${port}`, `set allmulti ${port} on`);
      expect(await passed(to(own, 7), to(own, 8), ...strangers)).toEqual([true, false, false, true]);
      await reconfigure();
      await testpmd.run(`set promisc ${port} off`, `rx_vlan add 300 ${port}`);
      expect(await filterOf(card)).toMatchObject({ ...addresses, multicast: "all", "vlan-table": [300, 7, 0] });
      await testpmd.run(`rx_vlan rm 7 ${port}`);
      expect(await passed(to(own, 7), to(own, 300))).toEqual([false, true]);
      await testpmd.run(`vlan set filter off ${port}`);
      expect(await passed(to(own, 7), to(own, 4094))).toEqual([true, true]);
    });

    test("spread flows over two queues, and go back to one", async () => {
      const [left, right] = [cards.split, cards.packed].map(wireOf);
      const flows = Array.from({ length: 64 }, (_, flow) => ipFrame({ sourcePort: 5000 + flow }));
      await reconfigure("port config all rxq 2", "port config all txq 2");
      expect(hex(await carry(left, right, flows)).sort()).toEqual(hex(flows).sort());
      expect(hex(await carry(right, left, mixedFrames(64))).sort()).toEqual(hex(mixedFrames(64)).sort());
      for (const port of [0, 1])
        for (const name of ["rx_q1_good_packets", "tx_q1_good_packets"])
          expect(await xstat(testpmd, port, name)).toBeGreaterThan(0);
      await reconfigure("port config all rxq 1", "port config all txq 1");
      await carries(left, right, flows);
    });

    test("port 1, whose device has RSS, steers by its key and table", async () => {
      const [left, right] = [cards.split, cards.packed].map(wireOf);
      const key = patterned(47)
        .subarray(7)
        .map((byte) => byte * 73);
      const flows = Array.from({ length: 40 }, (_, flow) => ipFrame({ sourcePort: 6000 + 7 * flow }));
      const entries = flows.map((frame) => toeplitz(key, frame.subarray(26, 38)) & 127);
      const onQueue1 = async () => {
        await testpmd.run("clear port xstats 1");
        await carry(right, left, flows);
        return xstat(testpmd, 1, "rx_q1_good_packets");
      };
      await reconfigure("port config all rxq 2", "port config all txq 2");
      await testpmd.run("port config all rss udp", `port config 1 rss-hash-key ipv4-udp ${key.toString("hex")}`);
      expect(await onQueue1()).toBe(entries.filter((entry) => entry % 2).length);
      await testpmd.run(`port config 1 rss reta ${[...new Set(entries)].map((entry) => `(${entry},1)`)}`);
      expect(await onQueue1()).toBe(flows.length);
      await reconfigure("port config all rxq 1", "port config all txq 1");
      await carries(right, left, flows);
    });

    test("carry Linux's TCP in long frames, with its checksums still to do", async ({ skip }) => {
      skip(!isInstalled("iperf3"), "it needs iperf3");
      for (const { tap } of [cards.split, cards.packed]) sh(`ip link set dev ${tap} mtu 1500`);
      const client = await (await Host.create()).adopt(cards.split.tap, "198.18.0.1/24");
      const server = await (await Host.create()).adopt(cards.packed.tap, "198.18.0.2/24");
      await server.start("exec iperf3 -s --forceflush").prints("listening");
      await testpmd.run("clear port xstats all");
      expect(await client.run("iperf3 -c 198.18.0.2 -n 4M --bidir")).toContain("iperf Done");
      for (const port of [0, 1])
        for (const name of ["rx_q0_size_1519_max_packets", "tx_q0_size_1519_max_packets"])
          expect(await xstat(testpmd, port, name)).toBeGreaterThan(0);
      for (const host of [client, server]) expect(await host.run("nstat -saz TcpInCsumErrors")).toMatch(/Errors +0 /);
    });
  });

  describe("a device with no control queue, MSI-X, merging or offloads", () => {
    let testpmd: Testpmd;
    beforeAll(async () => {
      if (NO_GUEST) return;
      testpmd = (await guest.testpmd({ eal: ["-a", `${cards.bare.address},vectorized=0`] })).share();
      await testpmd.run("start");
    }, PATIENCE);
    afterAll(() => testpmd?.quit(), PATIENCE);

    test("forwards, and filters in software", async () => {
      const wire = wireOf(cards.bare);
      await carries(wire, wire, mixedFrames(300));
      await testpmd.run("set promisc 0 off");
      wire.send(to(EXTRA));
      await carries(wire, wire, [to(cards.bare.mac)]);
    });

    test("reports its link through the pin", async () => {
      for (const up of [false, true]) {
        const mark = testpmd.output.length;
        await guest.setLink(cards.bare, up);
        await testpmd.prints("Port 0: link state change event", mark, 60);
      }
    });

    test("beside it, others are refused with the reason", async () => {
      expect(await testpmd.run(`port attach ${cards.legacy.address}`)).toContain("only the legacy interface");
      expect(await testpmd.run(`port attach ${cards.unconfined.address}`)).toContain("iommu_platform=on");
      expect(await testpmd.run(`port attach ${cards.plain.address},vdpa=1`)).toContain("vDPA");
    });
  });

  test("keeps the port contract, to the card's removal", async () => {
    const results = Object.entries(await contractInGuest(guest, cards.plain));
    expect(results.filter(([, failure]) => failure)).toEqual([]);
    expect(results.at(-1)[0]).toContain("removal");
  });
});

test(
  "without an IOMMU, as in most clouds, a transitional card and a packed one forward",
  async ({ skip }) => {
    skip(Boolean(NO_GUEST), String(NO_GUEST));
    enterPrivateNetwork();
    const transitional = { model, properties: { "disable-legacy": "off", "modern-pio-notify": true } };
    const guest = await Guest.boot({ iommu: false, cards: [transitional, { model, properties: { packed: true } }] });
    const addresses = guest.cards.map(({ address }) => address);
    skip(
      !(await guest.run("ls /sys/module/vfio/parameters || true")).includes("noiommu"),
      "the guest's kernel lacks CONFIG_VFIO_NOIOMMU: name another in BURSTLINE_GUEST_KERNEL",
    );
    expect(await guest.run(`cat /sys/bus/pci/devices/${addresses[0]}/device`)).toBe("0x1000\n");
    await guest.run(`echo 384 >/proc/sys/vm/nr_hugepages
    ${process.execPath} ${TESTPMD} devbind --noiommu-mode --bind=vfio-pci ${addresses.join(" ")}`);
    const testpmd = await guest.testpmd({ eal: ["--vfio-noiommu", "-m", "128"] });
    await testpmd.run("start");
    const [left, right] = guest.cards.map(wireOf);
    await carries(left, right, mixedFrames(600));
    await carries(right, left, mixedFrames(600));
    expect(await testpmd.quit()).toBe(0);
  },
  PATIENCE,
);
