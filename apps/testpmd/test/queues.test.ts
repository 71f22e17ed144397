// Offloads of one queue, buffer split, txsplit, txtimes and stat_qmap, as typed.
import { join } from "node:path";
import {
  ipFrame,
  NO_DPDK,
  NO_NETWORK,
  patterned,
  readCapture,
  scratchFolder,
  Testpmd,
  veth,
  Wire,
  waitFor,
} from "@burstline/harness";
import { inPrivateNetworks } from "@burstline/harness/veth";
import { describe, expect, test } from "vitest";
import { hex, replay } from "./replay.js";

const QUIET = { vdevs: ["net_null0,no-rx=1"], app: ["--rxq=2", "--txq=2"] };
const ICE = ["--emulate", "18:00.0,model=e810", "-a", "18:00.0"];

/** txonly's first frames on each transmit queue. */
async function generated(commands, { queues = 1, count = 200, app = [], ...launch } = {}) {
  const cwd = scratchFolder();
  const files = Array.from({ length: queues }, (_, id) => `out${id}.pcap`);
  const vdevs = [`net_pcap0,${files.map((file) => `tx_pcap=${file}`)}`];
  const testpmd = await Testpmd.start({ vdevs, cwd, app: [`--rxq=${queues}`, `--txq=${queues}`, ...app], ...launch });
  await testpmd.run("set fwd txonly", ...commands, "start");
  await waitFor("the frames", async () => (await testpmd.count("TX-packets")) >= queues * count);
  await testpmd.run("stop");
  await testpmd.quit();
  return files.map((file) => readCapture(join(cwd, file)).slice(0, count));
}

describe.skipIf(NO_DPDK || NO_NETWORK)("beside DPDK", () => {
  inPrivateNetworks();

  test("the configuration of offloads, splits and times reads the same", async () => {
    const offloads = ["show port 0 rx_offload configuration", "show port 0 tx_offload configuration"];
    const shown = ["rxpkts", "rxhdrs", "txpkts", "txtimes"].map((name) => `show config ${name}`);
    const steps = [
      [
        ["port stop 0", "port 0 txq 1 tx_offload tcp_cksum on", "port 0 rxq 0 rx_offload udp_cksum on", "port start 0"],
        offloads,
      ],
      [
        [
          "port stop 0",
          "port config 0 rx_offload ipv4_cksum on",
          "port 0 rxq 1 rx_offload ipv4_cksum off",
          "port start 0",
        ],
        offloads,
      ],
      [
        ["port stop 0", "port config 0 tx_offload tcp_cksum off", "port start 0"],
        [...offloads, ...shown, "show config rxoffs"],
      ],
      [["set rxhdrs eth,inner-ipv4-udp", "set txsplit rand", "set txtimes 1000,20"], shown],
      [["set rxpkts 64,128"], ["show config rxpkts"]],
    ];
    const answers = [];
    for (const dpdk of [true, false]) {
      const testpmd = await Testpmd.start({ dpdk, vdevs: ["net_tap0"], app: [...QUIET.app, "--mbuf-size=2176,4096"] });
      const said = [testpmd.output.match(/create a new mbuf pool.*/g)];
      for (const [changes, questions] of steps) {
        await testpmd.run(...changes);
        said.push(await testpmd.run(...questions));
      }
      await testpmd.quit();
      answers.push(said);
    }
    expect(answers[1]).toEqual(answers[0]);
    expect(answers[1][0]).toHaveLength(2);
  });

  test("a pcap port on an interface splits and hashes by itself, and not once more in the port inside it", async () => {
    veth("wire");
    const app = ["--rx-offloads=0x180000", "--rxhdrs=ipv4", "--forward-mode=rxonly"];
    const testpmd = await Testpmd.start({ vdevs: ["net_pcap0,iface=wire0"], app });
    await testpmd.run("set verbose 1", "start");
    new Wire("wire1").send(ipFrame());
    await testpmd.prints("nb_segs=2 - RSS hash");
    expect(await testpmd.quit()).toBe(0);
  });

  test("txonly with txsplit rand sends the same frames", async () => {
    const kinds = [];
    for (const dpdk of [true, false]) {
      const [frames] = await generated(["set txpkts 64,20,100", "set txsplit rand"], { dpdk });
      kinds.push([...new Set(frames.map((frame) => `${frame.length} ${frame.toString("hex", 12, 42)}`))].sort());
    }
    expect(kinds[1]).toEqual(kinds[0]);
    expect(kinds[1]).toHaveLength(3);
  });
});

test("csum with txsplit sends the same bytes in chains, and keeps the headers whole for the port", async () => {
  const frames = [30, 100, 1000].map((size) => ipFrame({ payload: patterned(size) }));
  const commands = ["set fwd csum", "csum mac-swap off 0", "set txpkts 20,60,64", "set txsplit on", "set verbose 2"];
  for (const byPort of [[], ["port stop 0", "csum set udp hw 0", "port start 0"]]) {
    const { frames: sent, output } = await replay(frames, { commands: [...byPort, ...commands] });
    expect(hex(sent)).toEqual(hex(frames));
    expect(output.match(/length=\d+ - nb_segs=\d+/g)).toEqual([
      "length=72 - nb_segs=2",
      "length=142 - nb_segs=3",
      "length=1042 - nb_segs=3",
    ]);
  }
});

test("txonly marks each timed packet as DPDK does, and is never ahead of its schedule", async () => {
  const began = process.hrtime.bigint();
  const [frames] = await generated([], { count: 40, app: ["--txtimes=50000000,1000000", "--burst=4"] });
  const times = frames.map((frame) => frame.readBigUInt64BE(50));
  const gaps = times.slice(1).map((time, index) => Math.round(Number(time - times[index]) / 1000));
  expect(frames.map((frame) => frame.toString("hex", 42, 50))).toEqual(
    frames.map((_, index) => `beefc0de000${index % 4}0000`),
  );
  expect(gaps).toEqual(gaps.map((_, index) => (index % 4 === 3 ? 50_000 : 1000)));
  expect([began < times[0], times[39] < process.hrtime.bigint()]).toEqual([true, true]);
});

test("the gap between packets holds when there is none between bursts", async () => {
  const [frames] = await generated(["set burst 4", "set txtimes 0,1000000"], { count: 8 });
  const times = frames.map((frame) => frame.readBigUInt64BE(50));
  expect(times.map((time) => Math.round(Number(time - times[0]) / 1e6))).toEqual([0, 1, 2, 3, 3, 4, 5, 6]);
});

test("only the queue with vlan_insert tags", async () => {
  const commands = [
    "port stop 0",
    "tx_vlan set 0 5",
    "port config 0 tx_offload vlan_insert off",
    "port config 0 tx_offload udp_cksum on",
    "port 0 txq 1 tx_offload vlan_insert on",
    "port start 0",
    "set txtimes 1000000,0",
  ];
  const queues = await generated(commands, { queues: 2, count: 100 });
  expect(queues.map(([frame]) => frame.toString("hex", 12, 16))).toEqual(["08004500", "81000005"]);
});

test("frames are received into the pools of --mbuf-size, by a split or by their size", async () => {
  const frames = [ipFrame({ payload: patterned(30) }), ipFrame({ payload: patterned(900), protocol: 6 })];
  for (const [app, wanted] of [
    [
      ["--rx-offloads=0x100000", "--rxhdrs=ipv4-udp"],
      ["mb_pool_0 2", "mb_pool_0_1 1"],
    ],
    [
      ["--rx-offloads=0x100000", "--rxpkts=64,400", "--rxoffs=2,0"],
      ["mb_pool_0 2", "mb_pool_0 4"],
    ],
    [["--multi-rx-mempool"], ["mb_pool_0 1", "mb_pool_0_1 1"]],
  ]) {
    const {
      frames: sent,
      output,
      status,
    } = await replay(frames, { app: ["--mbuf-size=512,2176", ...app], commands: ["set verbose 1"] });
    const placed = [...output.matchAll(/pool=(\w+) .*nb_segs=(\d+)/g)].map(
      ([, pool, segments]) => `${pool} ${segments}`,
    );
    expect([placed, hex(sent), status]).toEqual([wanted, hex(frames), 0]);
    expect(output).not.toContain("no effect");
  }
});

test("stripq strips on its queue, until vlan set strip decides for all", async () => {
  const frame = ipFrame({ tags: [[0x8100, 7]] });
  const after = async (...commands) => hex((await replay([frame], { commands })).frames);
  expect(await after("vlan set stripq on 0,0")).toEqual(hex([ipFrame()]));
  expect(await after("vlan set strip on 0", "vlan set stripq off 0,0")).toEqual(hex([frame]));
  expect(await after("vlan set stripq on 0,0", "vlan set strip off 0", "port stop 0", "port start 0")).toEqual(
    hex([frame]),
  );
});

test("queues count where they are mapped, and zeros can be hidden", async () => {
  const testpmd = await Testpmd.start({
    ...QUIET,
    app: [...QUIET.app, "--tx-queue-stats-mapping=(0,0,3),(0,1,4)", "--rx-queue-stats-mapping=(0,1,9),(0,2,1)"],
  });
  expect(testpmd.output).toContain("(0,2,1) has no effect: there is no such queue");
  await testpmd.run("set stat_qmap tx 0 1 3", "start tx_first", "stop", "set xstats-hide-zero on");
  expect((await testpmd.run("show port xstats 0")).match(/\w+_packets: \d+/g)).toEqual([
    "tx_good_packets: 64",
    "tx_q3_packets: 64",
  ]);
  expect(await testpmd.run("set xstats-hide-zero off", "show port xstats 0")).toMatch(
    /rx_q9_packets: 0.*tx_q4_packets: 0/s,
  );
});

test("what a port cannot do is said", async () => {
  const testpmd = await Testpmd.start({ ...QUIET, eal: ICE, app: [...QUIET.app, "--disable-device-start"] });
  for (const [line, answer] of [
    ["show port 0 rx_offload capabilities", "Per Queue : BUFFER_SPLIT\n"],
    ["vlan set stripq on 0,0", "not supported by port 0"],
    ["vlan set stripq on 1", "must specify (port,queue_id)"],
    ["port 1 rxq 2 rx_offload vlan_strip on", "Invalid RX queue 2"],
    ["port config all crc-strip off", "KEEP_CRC offload is not supported by port 1"],
    ["show port 0 rx_offload configuration", "Port :\n"],
    ["port config 0 rx_offload jumbo_frame on", "has no effect"],
    ["port config all txrst 32", "txrst has no effect"],
    ["port cleanup 0 txq 0 0", "Tx queue 0 not started"],
    ["port 0 txq 0 tx_offload vlan_insert on", "only for all its queues"],
    ["port start 0", "Fail to configure port 0 tx queues"],
    ["port config 0 tx_offload vlan_insert on", ""],
    ["port 0 txq 0 tx_offload vlan_insert off", "VLAN_INSERT stays on"],
    ["port 0 rxq 1 rx_offload buffer_split on", ""],
    ["port start 0", "buffer_split has no effect until"],
    ["port cleanup 0 txq 0 0", "Cleanup port 0 Tx queue 0 mbuf nums: 0"],
    ["set rxpkts 64,0", ""],
    ["port 0 rxq 1 stop", ""],
    ["port 0 rxq 1 setup", "not by length"],
    ["set rxhdrs eth", ""],
    ["port config 0 rxq 1 ring_size 256", ""],
    ["port 0 rxq 1 setup", ""],
    ["show rxq info 0 1", "Number of RXDs: 256"],
  ]) {
    const said = await testpmd.run(line);
    if (answer) expect(said, line).toContain(answer);
    else expect(said.trim(), line).toBe("");
  }
  expect(await testpmd.quit()).toBe(0);
});
