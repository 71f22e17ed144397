import {
  ethernetFrame,
  hexBytes,
  ipFrame,
  swapped,
  type Testpmd,
  toeplitz,
  tunnelled,
  waitFor,
} from "@burstline/harness";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { unable, useRig } from "./rig.js";

/** That of Microsoft's RSS specification. */
const KEY = "6d5a56da255b0ec24167253d43a38fb0d0ca2bcbae7b30b477cb2da38030f20c6a42b73bbeac01fa";
const STRANGER = "02:00:00:00:cc:03";
const GROUP = "01:00:5e:00:00:fb";
const DNS = "eth / ipv4 dst is 198.18.0.2 / udp dst is 53";

const hashOf = (input) => toeplitz(hexBytes(KEY), input);

/** A copy with the 16 bits at each place changed. */
function spoilt(frame, ...places) {
  const copy = Buffer.from(frame);
  for (const at of places) copy.writeUInt16BE(copy.readUInt16BE(at) ^ 0x5555, at);
  return copy;
}

const arp = (options) => ethernetFrame(0x0806, Buffer.alloc(46), options);
const text = (size) => Buffer.from(Array.from({ length: size }, (_, at) => at % 251));

describe.skipIf(unable)(`Solarflare's driver passes traffic under nicsim${unable ? ` (${unable})` : ""}`, () => {
  const rig = useRig();
  let pmd: Testpmd;

  const start = async (devargs, options) =>
    (await rig.start({ model: "x2522", devices: [`18:00.0,stats_update_period_ms=0${devargs}`], ...options })).share();
  const xstat = async (name) =>
    Number(new RegExp(`^${name}: (\\d+)`, "m").exec(await pmd.run("show port xstats 0"))[1]);
  const listen = () => pmd.run("stop", "set fwd rxonly", "set verbose 1", "start");
  const restart = (...changes) => pmd.run("stop", "set verbose 0", "port stop 0", ...changes, "port start 0", "start");

  /** What `set verbose 1` prints of each copy of a frame that arrives. The card's counters tell when it is through. */
  async function copiesOf(frame) {
    const mark = pmd.output.length;
    const before = await xstat("rx_pkts");
    const delivered = async () => {
      const casts = (await pmd.run("show port xstats 0")).match(/(?<=^vadapter_rx_\w+cast_packets: )\d+/gm);
      return casts.reduce((sum, count) => sum + Number(count), 0);
    };
    const earlier = await delivered();
    rig.wire.send(frame);
    await waitFor("the frame", async () => (await xstat("rx_pkts")) > before, 5);
    const count = (await delivered()) - earlier;
    const printed = () => pmd.output.slice(mark).match(/src=.*\n.*ol_flags:.*\n/g) ?? [];
    await waitFor("its copies", () => printed().length >= count, 5);
    return printed();
  }

  /** What is printed of a frame that is sure to arrive. */
  async function seen(frame) {
    const mark = pmd.output.length;
    rig.wire.send(frame);
    await waitFor("the frame", () => /ol_flags:.*\n/.test(pmd.output.slice(mark)), 5);
    return pmd.output.slice(mark);
  }

  const queueIn = (printed) => Number(/Receive queue=(\w+)/.exec(printed)[1]);
  const queuesOf = async (frame) => (await copiesOf(frame)).map(queueIn);
  const typeOf = async (frame) => /hw ptype: (.*?) +- /.exec(await seen(frame))[1];
  const flagsOf = async (frame) => (await seen(frame)).match(/(?<=RTE_MBUF_F_RX_)\w+_(GOOD|BAD)/g).sort();

  async function create(pattern, actions) {
    expect(await pmd.run(`flow create 0 ingress pattern ${pattern} / end actions ${actions} / end`)).toContain(
      "created",
    );
  }

  async function answerTo(frame, count = 1) {
    rig.wire.send(frame);
    return await rig.wire.collect(count);
  }

  describe("on the full-feature firmware", () => {
    beforeAll(async () => {
      const app = ["--rxq=4", "--txq=4", "--max-pkt-len=9018", "--rx-offloads=0x82000", "--tx-offloads=0x8000"];
      pmd = await start("", { app });
      await pmd.run("port stop 0", "port config 0 udp_tunnel_port add vxlan 4789");
      await pmd.run("port config 0 udp_tunnel_port add geneve 6081", "port start 0");
      await pmd.run(`port config 0 rss-hash-key ipv4 ${KEY}`);
      await listen();
    });
    afterAll(async () => expect(await pmd.quit()).toBe(0));

    test("classifies frames, and in a tunnel the inner one", async () => {
      const tags = [
        [0x88a8, 5],
        [0x8100, 6],
      ];
      const inner = ipFrame({ version: 6, protocol: 6, tags: tags.slice(1) });
      const innerType = "INNER_L2_ETHER_VLAN INNER_L3_IPV6_EXT_UNKNOWN INNER_L4_TCP";
      for (const [frame, type] of [
        [ipFrame(), "L2_ETHER L3_IPV4_EXT_UNKNOWN L4_UDP"],
        [inner, "L2_ETHER_VLAN L3_IPV6_EXT_UNKNOWN L4_TCP"],
        [ipFrame({ protocol: 1, tags }), "L2_ETHER_QINQ L3_IPV4_EXT_UNKNOWN"],
        [spoilt(ipFrame(), 20), "L2_ETHER L3_IPV4_EXT_UNKNOWN L4_FRAG"],
        [arp(), "L2_ETHER_ARP"],
        [tunnelled.vxlan(1, inner), `L4_UDP TUNNEL_VXLAN ${innerType}`],
        [tunnelled.geneve(1, inner, { version: 6 }), `L4_UDP TUNNEL_VXLAN ${innerType}`],
        [tunnelled.nvgre(1, inner), `TUNNEL_NVGRE ${innerType}`],
        [tunnelled.vxlan(1, inner, { destinationPort: 4790 }), "L2_ETHER L3_IPV4_EXT_UNKNOWN L4_UDP"],
      ])
        expect(await typeOf(frame)).toBe(type);
    });

    test("gets verdicts on checksums, inner ones too", async () => {
      const [plain, six] = [ipFrame({ protocol: 6 }), ipFrame({ version: 6 })];
      for (const [frame, flags] of [
        [plain, "IP_CKSUM_GOOD L4_CKSUM_GOOD"],
        [spoilt(plain, 24), "IP_CKSUM_BAD L4_CKSUM_GOOD"],
        [spoilt(plain, 60), "IP_CKSUM_GOOD L4_CKSUM_BAD"],
        [six, "L4_CKSUM_GOOD"],
        [spoilt(six, 70), "L4_CKSUM_BAD"],
        [tunnelled.vxlan(1, plain), "IP_CKSUM_GOOD L4_CKSUM_GOOD"],
        [tunnelled.geneve(1, spoilt(plain, 24)), "IP_CKSUM_BAD L4_CKSUM_GOOD"],
        [tunnelled.nvgre(1, spoilt(plain, 60)), "IP_CKSUM_GOOD L4_CKSUM_BAD"],
        [spoilt(tunnelled.vxlan(1, plain), 24), "IP_CKSUM_GOOD L4_CKSUM_GOOD OUTER_IP_CKSUM_BAD"],
      ])
        expect((await flagsOf(frame)).join(" ")).toBe(flags);
    });

    test("spreads frames by their Toeplitz hash", async () => {
      const hashed = async (frame, input) => {
        const printed = await seen(frame);
        expect([Number(/RSS hash=(\w+)/.exec(printed)[1]), queueIn(printed)]).toEqual([
          hashOf(input),
          hashOf(input) % 4,
        ]);
      };
      expect(hashOf(hexBytes("420995bb a18e6450 0aea 06e6"))).toBe(0x51ccc178);
      const [tcp, udp, six] = [
        ipFrame({ protocol: 6 }),
        ipFrame({ source: "10.0.0.9" }),
        ipFrame({ version: 6, protocol: 6 }),
      ];
      await pmd.run("port config all rss ip");
      await hashed(tcp, tcp.subarray(26, 34));
      await hashed(six, six.subarray(22, 54));
      await pmd.run("port config all rss all");
      await hashed(tcp, tcp.subarray(26, 38));
      await hashed(udp, udp.subarray(26, 38));
      await hashed(six, six.subarray(22, 58));
      await hashed(tunnelled.vxlan(1, udp), udp.subarray(26, 38));
      const entry = hashOf(tcp.subarray(26, 38)) % 128;
      await pmd.run(`port config 0 rss reta (${entry},${(entry + 1) % 4})`);
      expect(queueIn(await seen(tcp))).toBe((entry + 1) % 4);
    });

    test("filters by address", async () => {
      const counts = async () => {
        const found = [];
        for (const mac of [undefined, "ff:ff:ff:ff:ff:ff", STRANGER, GROUP])
          found.push((await copiesOf(arp({ mac }))).length);
        return found;
      };
      expect(await counts()).toEqual([1, 1, 1, 1]);
      await pmd.run("set promisc 0 off");
      expect(await counts()).toEqual([1, 1, 0, 0]);
      await pmd.run(`mcast_addr add 0 ${GROUP}`);
      expect(await counts()).toEqual([1, 1, 0, 1]);
      await pmd.run(`mcast_addr remove 0 ${GROUP}`, "set allmulti 0 on");
      expect(await counts()).toEqual([1, 1, 0, 1]);
      await pmd.run("set allmulti 0 off", "set promisc 0 on");
    });

    test("steers by flow rules, the most specific first", async () => {
      await create(DNS, "queue index 3");
      await create("eth / ipv4 src is 10.0.0.1 dst is 198.18.0.2 / udp src is 1000 dst is 53", "queue index 2");
      await create("eth / ipv6 dst is 2001:db8::c612:2 / tcp dst is 22", "drop");
      await create("eth type is 0x0806", "queue index 1");
      await create(`eth dst is ${STRANGER} / vlan vid is 7`, "queue index 2");
      await create("eth / ipv4 / udp / vxlan vni is 66051", "queue index 1");
      await create(`eth / ipv4 / udp / geneve vni is 66051 / eth dst is ${STRANGER}`, "queue index 2");
      await create("eth / ipv4 / nvgre tni is 66051", "queue index 3");
      await create(
        "eth / ipv4 dst is 198.18.0.2 / tcp dst is 80",
        `rss queues 2 3 end key ${KEY} key_len 40 types ipv4-tcp end`,
      );
      const web = [1, 2, 3, 4].map((sourcePort) => ipFrame({ protocol: 6, sourcePort, destinationPort: 80 }));
      const other = ethernetFrame(0x88b5, Buffer.alloc(46), { mac: STRANGER, tags: [[0x8100, 0xe007]] });
      for (const [frame, queue] of [
        [ipFrame({ destinationPort: 53 }), 3],
        [ipFrame({ source: "10.0.0.1", destinationPort: 53 }), 2],
        [arp(), 1],
        [other, 2],
        [tunnelled.vxlan(66051, other), 1],
        [tunnelled.vxlan(66052, other), 0],
        [tunnelled.geneve(66051, other), 2],
        [tunnelled.geneve(66051, arp()), 0],
        [tunnelled.nvgre(66051, other), 3],
        ...web.map((frame) => [frame, 2 + (hashOf(frame.subarray(26, 38)) % 2)]),
      ])
        expect(queueIn(await seen(frame))).toBe(queue);
      expect(await queuesOf(ipFrame({ version: 6, protocol: 6, destinationPort: 22 }))).toEqual([]);
      // New tunnel ports have reset the controller, and DPDK does not ask again for multicast filters to be chained.
      expect(await queuesOf(arp({ mac: GROUP }))).toEqual([1]);
      await pmd.run("flow flush 0");
      expect(await queuesOf(arp())).toEqual([0]);
    });

    test("scatters and gathers jumbo frames", async () => {
      await restart("set fwd macswap");
      for (const size of [1900, 2100, 8972]) {
        const frame = ipFrame({ payload: text(size) });
        expect(await answerTo(frame)).toEqual([swapped(frame)]);
      }
    });

    test("counts a pause frame, and does not get it", async () => {
      const pause = Buffer.from("0180c200000102000000000188080001ffff".padEnd(120, "0"), "hex");
      rig.wire.send(pause);
      expect(await answerTo(ipFrame())).toEqual([swapped(ipFrame())]);
      expect(await xstat("rx_pause_pkts")).toBe(1);
    });

    /** The csum engine writes addresses of its own. */
    const expectPackets = (frames, expected) =>
      expect(frames.map((frame) => frame.subarray(12))).toEqual(expected.map((frame) => frame.subarray(12)));

    test("has checksums filled in, inner ones too", async () => {
      const offloads = ["ip", "tcp", "udp", "outer-ip"].map((kind) => `csum set ${kind} hw 0`);
      await restart(...offloads, "csum parse-tunnel on 0", "set fwd csum");
      const [tcp, six] = [ipFrame({ protocol: 6 }), ipFrame({ version: 6 })];
      for (const [given, right] of [
        [spoilt(tcp, 24, 50), tcp],
        [spoilt(six, 60), six],
        [spoilt(tunnelled.vxlan(1, spoilt(tcp, 24, 50)), 24), tunnelled.vxlan(1, tcp)],
        [spoilt(tunnelled.geneve(1, spoilt(six, 60)), 24), tunnelled.geneve(1, six)],
        [spoilt(tunnelled.nvgre(1, spoilt(tcp, 24, 50)), 24), tunnelled.nvgre(1, tcp)],
      ])
        expectPackets(await answerTo(given), [right]);
    });

    test("has TCP segmented, in a tunnel too", async () => {
      await restart("tso set 1000 0", "tunnel_tso set 1000 0");
      const payload = text(2500);
      for (const [version, wrap] of [
        [4, (frame) => frame],
        [6, (frame) => frame],
        [4, (frame, id) => tunnelled.vxlan(1, frame, { id })],
      ]) {
        const segments = [0, 1, 2].map((index) => {
          const part = payload.subarray(1000 * index, 1000 * (index + 1));
          return wrap(
            ipFrame({ version, protocol: 6, payload: part, id: 7 + index, sequence: 1 + 1000 * index }),
            7 + index,
          );
        });
        expectPackets(await answerTo(wrap(ipFrame({ version, protocol: 6, payload })), 3), segments);
      }
    });

    test("has tags inserted and TCP segmented on the efx datapath", async () => {
      await pmd.run("stop", "port stop 0", "port detach 0", "port attach 0000:18:00.0,rx_datapath=efx,tx_datapath=efx");
      await restart("tx_vlan set 0 7", "set fwd macswap");
      const jumbo = { payload: text(5000) };
      expect(await answerTo(ipFrame(jumbo))).toEqual([swapped(ipFrame({ ...jumbo, tags: [[0x8100, 7]] }))]);
      await restart(
        "tx_vlan reset 0",
        ...["ip", "tcp", "udp"].map((kind) => `csum set ${kind} hw 0`),
        "tso set 1000 0",
        "set fwd csum",
      );
      const last = ipFrame({ protocol: 6, payload: text(1100).subarray(1000), id: 8, sequence: 1001 });
      expectPackets(await answerTo(ipFrame({ protocol: 6, payload: text(1100) }), 2), [
        ipFrame({ protocol: 6, payload: text(1000) }),
        last,
      ]);
    });

    test("gets only what its rules name, when isolated", async () => {
      await pmd.run("stop", "port stop 0", "port detach 0", "port attach 0000:18:00.0,stats_update_period_ms=0");
      await pmd.run("flow isolate 0 1", "port start 0");
      await listen();
      await create(DNS, "queue index 3");
      expect([await queuesOf(ipFrame({ destinationPort: 53 })), await queuesOf(ipFrame())]).toEqual([[3], []]);
    });
  });

  describe("with super-buffers", () => {
    beforeAll(async () => {
      const devargs = ",fw_variant=dpdk,rx_datapath=ef10_essb,rxd_wait_timeout_ns=1000000";
      pmd = await start(devargs, { eal: ["--mbuf-pool-ops-name=bucket"], app: ["--rxq=2", "--txq=2", "--rxd=512"] });
      await pmd.run(`port config 0 rss-hash-key ipv4 ${KEY}`);
    });
    afterAll(async () => expect(await pmd.quit()).toBe(0));

    test("gets marks, flags and hashes of addresses", async () => {
      await listen();
      await create(DNS, "mark id 200 / queue index 1");
      await create("eth / ipv4 dst is 198.18.0.2 / udp dst is 54", "flag / queue index 1");
      expect(await seen(ipFrame({ destinationPort: 53 }))).toMatch(/ID=0xc8.*queue=0x1.*RX_FDIR /s);
      const flagged = await seen(ipFrame({ destinationPort: 54 }));
      expect(flagged.match(/RX_FDIR\w*/g)).toEqual(["RX_FDIR"]);
      const tcp = ipFrame({ protocol: 6 });
      const plain = await seen(tcp);
      expect(plain).toContain(`RSS hash=0x${hashOf(tcp.subarray(26, 34)).toString(16)}`);
      expect(plain).not.toContain("FDIR");
      const second = await pmd.run(
        "flow create 0 ingress pattern eth type is 0x0806 / end actions rss queues 0 1 end / end",
      );
      expect(second).not.toContain("created");
    });

    test("pauses the partner when it has no buffers, and then drops", async () => {
      await pmd.run("stop");
      rig.wire.take();
      const frames = Array(200).fill(ipFrame({ destinationPort: 53, payload: text(400) }));
      const pauses = [];
      await waitFor("an XOFF", () => rig.wire.send(...frames) && pauses.push(...rig.wire.take()), 5);
      await waitFor("an XON", () => pauses.push(...rig.wire.take()) && pauses.at(-1).readUInt16BE(16) === 0, 5);
      expect(pauses[0].subarray(0, 18)).toEqual(hexBytes("0180c2000001 02000000aa01 8808 0001 ffff"));
      await waitFor("the drops", async () => rig.wire.send(...frames) && (await xstat("rx_nodesc_drop_cnt")) > 100, 5);
    });
  });
});
