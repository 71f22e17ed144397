import { symlinkSync } from "node:fs";
import { mbuf, RxFlag, TxFlag } from "@burstline/core";
import { Emulator } from "@burstline/emulator";
import { Ports, parseFlowRule, RxOffload, TxOffload } from "@burstline/ethdev";
import { hexBytes, ipFrame, patterned, ROOT, segmentsOf, toeplitz } from "@burstline/harness";
import { startPort } from "@burstline/harness/cards";
import { FILTERS, HASHES, LAST, VF_MAC } from "@burstline/harness/vf-rules";
import { e810Model } from "@burstline/model-e810";
import { PciBus } from "@burstline/pci";
import { iavfDriver } from "@burstline/pmd-ice";
import { afPacketDriver } from "@burstline/pmd-kernel";
import { build } from "esbuild";
import { afterAll, describe, expect, test } from "vitest";
import { QemuHost } from "../dist/qemu-host.js";
import { CARD, FAR, MAC, NO_RDMA, PATIENCE_SECONDS, useLinuxGuest } from "./linux-guest.js";

const PF = "198.18.0.2";
const LINUX_VF = { address: "198.18.0.3", mac: "02:00:00:00:0f:10" };
const OUR_VF = { address: "0000:18:01.1", mac: VF_MAC.toLowerCase() };
const STRANGER = "02:00:00:00:bb:02";
const IN_VF = "ip netns exec vf";

/** Those of the samples that Linux 6.1 has. docs/sriov.md says what it does with the others. */
const LINUX_FILTERS = [
  "eth type is 0x8863",
  "eth / ipv4 / tcp",
  "eth / ipv6 dst is 2001:db8::c612:2 / udp dst is 23",
  "eth / ipv4 / sctp src is 22",
  "eth / ipv4 / udp / gtpu teid is 7",
  "eth / ipv4 / esp spi is 7",
  "eth / ipv6 / ah spi is 7",
  "eth / ipv4 / l2tpv3oip session_id is 7",
  "eth / ipv4 / udp / pfcp s_field is 1",
];
const LINUX_HASHES = [
  "eth / ipv4: types ipv4 l3-src-only end",
  "eth / ipv4 / tcp: types ipv4-tcp l4-dst-only end",
  "eth / ipv4 / udp: types eth l2-src-only end",
  "eth / vlan / ipv4: types c-vlan end",
  "eth / ipv4 / udp / gtpu / ipv4: types gtpu end",
  "eth / ipv4 / udp / gtpu / gtp_psc pdu_t is 1 / ipv4 / tcp: types ipv4-tcp l3-src-only l4-src-only end",
  "eth / ipv4 / l2tpv3oip: types l2tpv3 end",
  "eth / ipv4 / udp / pfcp: types pfcp end",
];

/** Linux's PF answers both VFs, but VF 1 has its registers and its DMA in this process, for our driver. */
class SplitHost extends QemuHost {
  leavesOut = (address) => address === OUR_VF.address;
}

const SET_UP = `modprobe -a vmd ice iavf && cd /sys/bus/pci/devices/10000:00:00.0 &&
  echo 0 >sriov_drivers_autoprobe && echo 2 >sriov_numvfs &&
  ip link set eth0 vf 0 mac ${LINUX_VF.mac} && ip link set eth0 vf 1 mac ${OUR_VF.mac} &&
  ip address add ${PF}/24 dev eth0 && ip link set eth0 mtu 9000 up &&
  echo iavf >virtfn0/driver_override && echo 10000:00:01.0 >/sys/bus/pci/drivers_probe &&
  until ip link show eth1; do sleep 0.1; done && ip netns add vf && ip link set eth1 netns vf &&
  ip -n vf address add ${LINUX_VF.address}/24 dev eth1 && ip -n vf link set eth1 up`;

describe("under Linux's PF", { timeout: 1000 * PATIENCE_SECONDS }, () => {
  const ports = new Ports([afPacketDriver]);
  let emulator: Emulator;
  const rig = useLinuxGuest(async () => {
    const host = new SplitHost(["qemu-system-x86_64", "-machine", "memory-backend=memory"]);
    emulator = await Emulator.start([`${CARD},vfs=2`], { e810: async () => e810Model }, ports, host);
    new PciBus(ports, { drivers: [iavfDriver], cards: emulator.cards });
    const { arguments: qemu, descriptors } = await host.present(emulator);
    return { qemu, descriptors };
  }, SET_UP);
  const { run } = rig;
  afterAll(() => emulator?.close());

  describe("Linux's iavf", () => {
    test("reaches the wire and the PF, and neither driver complains", async () => {
      await rig.reaches(FAR, IN_VF);
      await rig.reaches(PF, IN_VF);
      expect(await rig.complaints()).toEqual([expect.stringContaining(NO_RDMA)]);
    });

    test("has frames spread by its own table", async () => {
      const options = { mac: LINUX_VF.mac, ethtool: `${IN_VF} ethtool -S eth1` };
      await rig.introduce(LINUX_VF.address, "eth1", IN_VF);
      const [first, second] = await rig.spread([...Array(32).keys()], options);
      expect(Math.min(first, second)).toBeGreaterThan(0);
    });

    test("comes back from a reset by the PF", async () => {
      await run("ip link set eth0 vf 0 trust on && until dmesg | grep -q 'iavf.*Link is Up'; do sleep 0.1; done");
      await rig.reaches(FAR, IN_VF);
    });
  });

  // The driver gives a PF two seconds to answer, which an emulated CPU on a busy machine can miss.
  describe("our iavf", { retry: 3 }, () => {
    const incoming = (options) => ipFrame({ mac: OUR_VF.mac, ...options });
    const outgoing = (options, from = OUR_VF.mac) => ipFrame({ mac: STRANGER, ...options }).fill(hexBytes(from), 6, 12);
    const tagged = (id) => ({ tags: [[0x8100, id]] });
    const bytesOf = (packets) => packets.map(({ bytes }) => bytes);
    const wire = {
      inject: (frames) => rig.wire.send(...frames),
      async collect(count) {
        const frames = [];
        const forStranger = (frame) => frame.subarray(0, 6).equals(hexBytes(STRANGER));
        await rig.until("frames", () => frames.push(...rig.wire.take().filter(forStranger)) >= count);
        return frames;
      },
    };

    async function start(options) {
      await ports.get(OUR_VF.address)?.close();
      const vf = await startPort(wire, await ports.attach(OUR_VF.address), options);
      rig.wire.take();
      // Linux's interfaces send broadcasts of their own.
      const receive = async (frames, count = frames.length) => {
        const ours = (packets) => packets.filter(({ bytes }) => !(bytes[0] & 1));
        const packets = ours(await vf.receive(frames, 0));
        await rig.until("packets", async () => packets.push(...ours(await vf.receive([], 0))) >= count);
        return packets;
      };
      return { ...vf, receive };
    }

    test("has the address and the link that the PF gives it, and passes a lone frame each way", async () => {
      const vf = await start();
      expect([vf.port.settings.macAddress.toLowerCase(), vf.port.link.speed]).toEqual([OUR_VF.mac, 100_000]);
      expect(bytesOf(await vf.receive([incoming({ mac: STRANGER }), incoming()], 1))).toEqual([incoming()]);
      expect(await vf.send(vf.pool.fromBytes(outgoing()))).toEqual([outgoing()]);
      await rig.until("the counters", () => vf.port.stats().txPackets === 1);
      await vf.port.stop();
      await vf.port.start();
      expect(bytesOf(await vf.receive([incoming()]))).toEqual([incoming()]);
    });

    test("joins a jumbo frame, and has a long one cut", async () => {
      const config = { rxOffloads: RxOffload.SCATTER, txOffloads: TxOffload.TCP_TSO | TxOffload.MULTI_SEGS };
      const vf = await start({ config, settings: { mtu: 9000 } });
      const long = { protocol: 6, payload: patterned(8000) };
      expect(bytesOf(await vf.receive([incoming(long)]))).toEqual([incoming(long)]);
      const m = vf.pool.fromBytes(outgoing(long));
      mbuf.setTxFlags(m, TxFlag.TCP_SEG | TxFlag.IPV4 | TxFlag.IP_CKSUM);
      mbuf.setHeaderLengths(m, 14, 20, 20);
      mbuf.setTsoSegmentSize(m, 3000);
      expect(await vf.send(m, 3)).toEqual(segmentsOf(long, 3000).map((each) => outgoing(each)));
    });

    test("hashes with its key, over its queues", async () => {
      const rssKey = patterned(52);
      const vf = await start({ config: { rxQueues: 4 }, settings: { rssKey, rssTypes: ["ipv4-udp"] } });
      const packets = await vf.receive(Array.from({ length: 32 }, (_, sourcePort) => incoming({ sourcePort })));
      for (const { bytes, rssHash, queue } of packets) {
        const hash = toeplitz(rssKey, bytes.subarray(26, 38));
        expect([rssHash >>> 0, queue]).toEqual([hash >>> 0, hash & 3]);
      }
    });

    test("filters, strips and inserts tags, also after the PF has reset it", async () => {
      const config = { rxOffloads: RxOffload.VLAN_STRIP | RxOffload.VLAN_FILTER, txOffloads: TxOffload.VLAN_INSERT };
      const vf = await start({ config, settings: { vlanIds: [7] } });
      const check = async () => {
        const packets = await vf.receive([incoming(tagged(7))], 1);
        expect(packets).toMatchObject([{ bytes: incoming(), vlanTci: 7 }]);
        expect(packets[0].rxFlags & RxFlag.VLAN_STRIPPED).not.toBe(0);
        const m = vf.pool.fromBytes(outgoing());
        mbuf.setTxFlags(m, TxFlag.VLAN);
        mbuf.setVlanTci(m, 7);
        expect(await vf.send(m)).toEqual([outgoing(tagged(7))]);
      };
      await check();
      await run("ip link set eth0 vf 1 trust on && ip link set eth0 vf 1 trust off");
      await rig.until("the recovery", () => vf.port.xstats().resets > 0 && vf.port.link.up);
      await check();
    });

    test("may not send from another address until spoofchk is off", async () => {
      const vf = await start();
      const spoofed = outgoing({}, "02:00:00:00:bb:03");
      await vf.send(vf.pool.fromBytes(spoofed), 0);
      expect(await vf.send(vf.pool.fromBytes(outgoing()))).toEqual([outgoing()]);
      await run("ip link set eth0 vf 1 spoofchk off");
      expect(await vf.send(vf.pool.fromBytes(spoofed))).toEqual([spoofed]);
      await run("ip link set eth0 vf 1 spoofchk on");
    });

    test("lives in a port VLAN, and never sees its tag", async ({ onTestFinished }) => {
      onTestFinished(() => run("ip link set eth0 vf 1 vlan 0"), 1000 * PATIENCE_SECONDS);
      await run("ip link set eth0 vf 1 vlan 5");
      const vf = await start();
      const packets = await vf.receive([incoming({ ...tagged(6), ttl: 1 }), incoming(tagged(5))], 1);
      expect(bytesOf(packets)).toEqual([incoming()]);
      expect(await vf.send(vf.pool.fromBytes(outgoing()))).toEqual([outgoing(tagged(5))]);
    });

    test("is answered by the PF's own stack, inside the card", async () => {
      const vf = await start();
      await run(`ip neighbour replace 198.18.0.4 lladdr ${OUR_VF.mac} dev eth0`);
      await vf.send(vf.pool.fromBytes(outgoing({ mac: MAC, source: "198.18.0.4", destination: PF })), 0);
      const [{ bytes }] = await vf.receive([], 1);
      const portUnreachable = { protocol: 1, type: 3, code: 3 };
      expect({ protocol: bytes[23], type: bytes[34], code: bytes[35] }).toEqual(portUnreachable);
    });

    test("has given the PF no cause for complaint", { retry: 0 }, async () => {
      // Linux 6.1 lacks SET_RSS_HENA, which only asking can tell.
      expect((await rig.complaints()).filter((line) => !line.includes("Unsupported opcode 26 "))).toEqual([]);
    });

    describe("with flow rules", () => {
      async function startWithRules() {
        const vf = await start({ config: { rxQueues: 4 } });
        await vf.port.set({ rssTable: new Array(64).fill(0) });
        /** The packet that comes of each frame, if one does. */
        async function packetsOf(...frames) {
          const packets = await vf.receive([...frames, LAST], 1);
          while (!packets.some(({ bytes }) => bytes.equals(LAST))) packets.push(...(await vf.receive([], 1)));
          packets.push(...(await vf.receive([], 0)));
          return frames.map((frame) => packets.find(({ bytes }) => bytes.subarray(0, frame.length).equals(frame)));
        }
        const create = (pattern, actions) =>
          vf.port.flows.create(parseFlowRule(`ingress pattern ${pattern} / end actions ${actions} / end`));
        return { packetsOf, create, destroy: ({ id }) => vf.port.flows.destroy(id) };
      }

      test("its filters steer and mark what fits them", async () => {
        const vf = await startWithRules();
        const cases = FILTERS.filter(([pattern]) => LINUX_FILTERS.includes(pattern));
        expect(cases).toHaveLength(LINUX_FILTERS.length);
        for (const [index, [pattern, hit, ...misses]] of cases.entries()) {
          const mark = 1 + index;
          // Linux may give the card as little as 10 ms to take a filter.
          await rig.until(pattern, () => vf.create(pattern, `queue index 3 / mark id ${mark}`).catch(() => false));
          const packets = await vf.packetsOf(hit, ...misses);
          const marked = packets.map((packet) => (packet.rxFlags & RxFlag.FDIR_ID) !== 0 && packet.mark === mark);
          expect([packets[0].queue, ...marked], pattern).toEqual([3, true, ...misses.map(() => false)]);
        }
      });

      test("its rules on hashing choose the fields", async () => {
        const vf = await startWithRules();
        const cases = HASHES.filter(([pattern, rss]) => LINUX_HASHES.includes(`${pattern}: ${rss}`));
        expect(cases).toHaveLength(LINUX_HASHES.length);
        for (const [pattern, rss, ...frames] of cases) {
          const rule = await vf.create(pattern, `rss ${rss} queues end`);
          const [first, same, different] = (await vf.packetsOf(...frames)).map(({ rssHash }) => rssHash);
          expect([same === first, different === first], `${pattern}: ${rss}`).toEqual([true, false]);
          await vf.destroy(rule);
        }
      });
    });

    test("outlives a reset of the PF", async () => {
      const vf = await start();
      await run("echo 1 >/sys/class/net/eth0/device/reset");
      await rig.until("the recovery", () => vf.port.xstats().resets > 0 && vf.port.link.up);
      expect(bytesOf(await vf.receive([incoming()]))).toEqual([incoming()]);
      await rig.reaches(FAR, IN_VF);
    });
  });

  test("takes our requests about a VF, as ip and bridge then show", async () => {
    const pci = `${ROOT}packages/pci`;
    const contents = `import { HostFunctions } from "./src/vfio/host-functions.ts";
      const admin = new HostFunctions().vfAdminOf("10000:00:01.0");
      await admin.configure(1, { mac: "02:00:00:00:0E:0E", vlan: 9, spoofCheck: false, maxTxRate: 300 });
      await admin.setBridgeMode("vepa");
      console.log(JSON.stringify(await admin.list()));`;
    const outfile = `${rig.guest.folder}/vf-admin.mjs`;
    await build({
      stdin: { contents, resolveDir: pci },
      bundle: true,
      packages: "external",
      format: "esm",
      platform: "node",
      outfile,
    });
    symlinkSync(`${pci}/node_modules`, `${rig.guest.folder}/node_modules`);
    await rig.reaches(FAR, IN_VF);
    const [first, second] = JSON.parse(await run(`${process.execPath} ${outfile}`));
    expect(second).toMatchObject({ id: 1, mac: "02:00:00:00:0E:0E", vlan: 9, spoofCheck: false, maxTxRate: 300 });
    expect(first).toMatchObject({ id: 0, mac: LINUX_VF.mac.toUpperCase(), vlan: 0, spoofCheck: true });
    expect(first.stats.txPackets).toBeGreaterThan(0);
    expect(await run("ip link show eth0")).toMatch(/vf 1 .*0e:0e .*vlan 9, .*max_tx_rate 300Mbps, spoof checking off/);
    expect(await run("bridge link show dev eth0")).toContain("hwmode VEPA");
  });
});
