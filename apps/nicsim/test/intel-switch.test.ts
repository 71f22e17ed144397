// The same switch rules, through Intel's DCF and through our PF and DCF, must take the same frames.
import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import {
  ethernetFrame,
  hexBytes,
  ipFrame,
  ROOT,
  scratchFolder,
  TESTPMD,
  Testpmd,
  tunnelled,
  waitFor,
} from "@burstline/harness";
import { describe, expect, test } from "vitest";
import { CARD, unable, useRig } from "./rig.js";

const INTEL_PACKAGE = `${ROOT}../shared/data/ddp/ice.pkg`;
const [A, B, C] = ["198.18.0.1", "198.18.0.2", "198.19.0.1"];
const [A6, B6] = [1, 2].map((host) => `2001:db8::c612:${host}`);
const [V6, FROM_C, TO_C] = [{ version: 6 }, { source: C }, { destination: C }];

const udp = ipFrame;
const tcp = (options = {}) => ipFrame({ protocol: 6, ...options });
const filled = (hex) => Buffer.concat([hexBytes(hex), Buffer.alloc(24)]);
const over = (protocol, hex, options = {}) => ipFrame({ protocol, payload: filled(hex), ...options });
const toPort = (destinationPort, hex, options = {}) => ipFrame({ destinationPort, payload: filled(hex), ...options });
const tags = (...ids) => ({ tags: ids.map((id) => [0x8100, id]) });
const { gtpu, nvgre, pppoes, vxlan } = tunnelled;
const ppp = (session, protocol) => ethernetFrame(0x8864, filled(`1100 000${session} 001a ${protocol}`), tags(1));
const ah = (spi, options) => over(51, `3b04 0000 0000 000${spi}`, options);
const pfcp = (flags, options) => toPort(8805, `${flags}01 000c`, options);

function contained(teid, qfi, inner) {
  const header = hexBytes(`34ff 0000 0000 000${teid} 0000 0085 0100 0${qfi}00`);
  header.writeUInt16BE(inner.length - 14 + 8, 2);
  return ipFrame({ destinationPort: 2152, payload: Buffer.concat([header, inner.subarray(14)]) });
}

/** A pattern, a frame that fits it, and frames that nearly do. */
const IN_ANY_PACKAGE = [
  [`eth / ipv4 src is ${A} dst is ${B}`, tcp(), tcp(FROM_C), tcp(TO_C), udp(FROM_C)],
  [
    `eth / ipv4 src is ${A} dst is ${B} / udp src is 1000 dst is 2000`,
    udp(),
    udp(FROM_C),
    udp({ sourcePort: 1 }),
    tcp(),
  ],
  [`eth / ipv6 dst is ${B6} / tcp dst is 2000`, tcp(V6), tcp({ ...V6, ...TO_C }), udp(V6)],
];

const IN_COMMS = [
  ["eth / vlan tci is 1 / pppoes seid is 3 / pppoe_proto_id is 0xc021", ppp(3, "c021"), ppp(4, "c021"), ppp(3, "8021")],
  [
    "eth / vlan tci is 1 / pppoes seid is 3 / pppoe_proto_id is 0x0057",
    pppoes(3, udp(V6), tags(1)),
    pppoes(3, udp(), tags(1)),
    pppoes(3, udp(V6), tags(2)),
  ],
  [`eth / pppoes / ipv4 src is ${A} dst is ${B}`, pppoes(3, tcp()), pppoes(3, tcp(FROM_C)), tcp()],
  [`eth / pppoes / ipv4 src is ${A} / udp dst is 2000`, pppoes(3, udp()), pppoes(3, tcp()), udp()],
  [`eth / pppoes / ipv6 src is ${A6}`, pppoes(3, udp(V6)), pppoes(3, udp({ ...V6, ...FROM_C })), udp(V6)],
  [
    `eth / vlan tci is 1 / pppoes / ipv6 dst is ${B6} / tcp src is 1000 dst is 2000`,
    pppoes(3, tcp(V6), tags(1)),
    pppoes(3, udp(V6), tags(1)),
    pppoes(3, tcp(V6)),
  ],
  [
    "eth / vlan tci is 2 / vlan tci is 1 / pppoes seid is 1 / ipv4",
    pppoes(1, udp(), tags(2, 1)),
    pppoes(2, udp(), tags(2, 1)),
    pppoes(1, udp(V6), tags(2, 1)),
    pppoes(1, udp(), tags(1)),
  ],
  [
    `eth / ipv4 src is ${A} / esp spi is 1`,
    over(50, "0000 0001"),
    over(50, "0000 0002"),
    over(50, "0000 0001", FROM_C),
  ],
  [`eth / ipv6 dst is ${B6} / esp spi is 1`, over(50, "0000 0001", V6), over(50, "0000 0002", V6), ah(1, V6)],
  [`eth / ipv4 src is ${A} / ah spi is 1`, ah(1), ah(2), ah(1, FROM_C)],
  [`eth / ipv6 dst is ${B6} / udp / esp spi is 1`, ...[4500, 4501].map((port) => toPort(port, "0000 0001", V6))],
  [`eth / ipv4 src is ${A} / udp / esp spi is 1`, toPort(4500, "0000 0001"), toPort(4500, "0000 0002")],
  [`eth / ipv4 src is ${A} / l2tpv3oip session_id is 1`, over(115, "0000 0001"), over(115, "0000 0002"), ah(1)],
  ["eth / ipv4 / udp / pfcp s_field is 0", pfcp("20"), pfcp("21"), pfcp("20", V6), udp()],
  ["eth / ipv6 / udp / pfcp s_field is 1", pfcp("21", V6), pfcp("20", V6), pfcp("21")],
  ["eth / ipv6 / esp", over(50, "0000 0001", V6), over(50, "0000 0001"), udp(V6)],
  ["eth / ipv4 / udp / gtpu teid is 1", toPort(2152, "3001 0000 0000 0001"), toPort(2152, "3001 0000 0000 0002")],
  [`eth / ipv4 / udp / gtpu teid is 1 / ipv4 src is ${C}`, gtpu(1, tcp(FROM_C)), gtpu(2, tcp(FROM_C)), gtpu(1, tcp())],
  [`eth / ipv4 / udp / gtpu / ipv4 dst is ${C} / udp src is 1000`, gtpu(1, udp(TO_C)), gtpu(1, tcp(TO_C)), udp(TO_C)],
  [`eth / ipv4 / udp / gtpu / ipv6 src is ${A6}`, gtpu(1, udp(V6)), gtpu(1, udp({ ...V6, ...FROM_C })), udp(V6)],
  [
    `eth / ipv4 / udp / gtpu teid is 1 / gtp_psc qfi is 4 / ipv4 src is ${A} dst is ${B} / udp src is 1000 dst is 2000`,
    contained(1, 4, udp()),
    contained(1, 5, udp()),
    contained(2, 4, udp()),
    contained(1, 4, udp(FROM_C)),
    gtpu(1, udp()),
  ],
];

/** DPDK 22.11 refuses these, takes other frames than they name, or is slow to add them. */
const ONLY_OURS = [
  [
    `eth / ipv4 dst is ${B} / nvgre tni is 8 / eth / ipv4 src is ${A} dst is ${B} / udp src is 1000`,
    nvgre(8, udp()),
    nvgre(9, udp()),
    nvgre(8, udp(FROM_C)),
    nvgre(8, udp(), TO_C),
    nvgre(8, tcp()),
  ],
  [
    `eth / ipv4 dst is ${B} / udp / vxlan vni is 8 / eth / ipv4 src is ${A} dst is ${B}`,
    vxlan(8, udp()),
    vxlan(9, udp()),
    vxlan(8, udp(FROM_C)),
    gtpu(0x800, udp()),
  ],
  ["eth / vlan tci is 2 / vlan tci is 1", udp(tags(2, 1)), udp(tags(1, 2)), udp(tags(2, 2)), udp(tags(1))],
  ["eth / vlan / vlan tci is 1", udp(tags(0, 1)), udp(tags(1, 2)), udp(tags(1))],
  [
    "eth / vlan / vlan",
    udp({
      tags: [
        [0x9100, 5],
        [0x8100, 0],
      ],
    }),
    udp(tags(1)),
    udp(),
  ],
  [`eth / ipv6 src is ${A6} dst is ${B6} / udp dst is 2000`, udp(V6), udp({ ...V6, ...FROM_C }), tcp(V6)],
  ["eth / ipv4 / udp / gtpu teid is 1", contained(1, 4, udp(V6)), gtpu(2, udp())],
  ["any", ethernetFrame(0x88b5, Buffer.alloc(50))],
];

const FUNCTIONS = {
  PF: {
    devices: ["18:00.0,pipeline-mode-support=1"],
    app: ["--rxq=2", "--txq=2", "--disable-rss"],
    action: "queue index 1",
    target: "0/queue 1",
  },
  DCF: {
    card: ",vfs=2,trust=0",
    devices: ["18:01.0,cap=dcf,acl=off,representor=vf1", "18:01.1"],
    app: ["--portlist=0,2"],
    action: "represented_port ethdev_port_id 1",
    target: "2/queue 0",
  },
};

describe.skipIf(unable)(`switch rules on the model${unable ? ` (${unable})` : ""}`, () => {
  const rig = useRig();

  async function start(driver, { card = "", devices, app }, options = []) {
    // Intel's DCF waits some milliseconds for each command, and a rule takes four for every profile.
    if (driver === "Intel's") return Object.assign(await rig.start({ card, devices, app, options }), { patience: 120 });
    const allowed = devices.flatMap((device) => ["-a", device]);
    const pmd = new Testpmd([
      process.execPath,
      TESTPMD,
      "--emulate",
      CARD + card,
      ...options,
      ...allowed,
      "--",
      "-i",
      ...app,
    ]);
    await pmd.prints("testpmd> ");
    return pmd;
  }

  /** For each frame, whether it came to that queue. The port is promiscuous, so each comes to one or another. */
  async function reached(pmd, target, frames) {
    const mark = pmd.output.length;
    const numbered = frames.map((frame, index) => Buffer.from(frame).fill(index, 11, 12));
    const lines = () => pmd.output.slice(mark).match(/port \d\/queue \d|src=02:00:00:00:BB:\w\w/g) ?? [];
    const sources = () => lines().filter((line) => line.startsWith("src"));
    rig.wire.send(...numbered);
    await waitFor("the frames", () => sources().length >= frames.length, 10);
    const queues = [];
    let queue = "";
    for (const line of lines()) {
      if (line.startsWith("port")) queue = line;
      else queues[Number.parseInt(line.slice(-2), 16)] = queue;
    }
    return queues.map((each) => each === `port ${target}`);
  }

  test.for([
    ["Intel's", "DCF", "the model's"],
    ["Intel's", "DCF", "Intel's"],
    ["our", "PF", "the model's"],
    ["our", "DCF", "the model's"],
  ])("%s %s driver with %s package", { timeout: 300_000 }, async ([driver, name, whose], { skip }) => {
    const intel = whose === "Intel's";
    skip(intel && !existsSync(INTEL_PACKAGE), "Intel's package is not at hand");
    const folder = scratchFolder();
    mkdirSync(`${folder}/intel/ice/ddp`, { recursive: true });
    symlinkSync(INTEL_PACKAGE, `${folder}/intel/ice/ddp/ice.pkg`);
    const { action, target } = FUNCTIONS[name];
    const pmd = await start(driver, FUNCTIONS[name], intel ? [`--firmware-dir=${folder}`] : []);
    await pmd.run("port config 0 udp_tunnel_port add vxlan 4789", "set fwd rxonly", "set verbose 1", "start");

    const cases = [...IN_ANY_PACKAGE, ...(intel ? [] : IN_COMMS), ...(driver === "our" ? ONLY_OURS : [])];
    for (const [pattern, hit, ...misses] of cases) {
      const answer = await pmd.run(`flow create 0 ingress pattern ${pattern} / end actions ${action} / end`);
      expect.soft(answer, pattern).toContain("created");
      expect.soft(await reached(pmd, target, [hit, ...misses]), pattern).toEqual([true, ...misses.map(() => false)]);
      await pmd.run("flow flush 0");
      expect.soft(await reached(pmd, target, [hit]), pattern).toEqual([false]);
    }
    expect(await pmd.quit()).toBe(0);
  });

  test.for(["Intel's", "our"])(
    "of two rules of %s DCF, that of priority 0 wins",
    { timeout: 120_000 },
    async (driver) => {
      const pmd = await start(driver, FUNCTIONS.DCF);
      const create = (priority, pattern, action) =>
        pmd.run(
          `flow create 0 priority ${priority} ingress pattern eth / ipv4 ${pattern} / udp / end actions ${action} / end`,
        );
      await pmd.run("set fwd rxonly", "set verbose 1", "start");
      expect(await create(0, `src is ${A}`, "port_representor port_id 0")).toContain("created");
      expect(await create(1, `dst is ${B}`, FUNCTIONS.DCF.action)).toContain("created");
      expect(await reached(pmd, FUNCTIONS.DCF.target, [udp(), udp(FROM_C)])).toEqual([false, true]);
      expect(await pmd.run("show port info 1")).toMatch(
        /net_0000:18:01.0_representor_1\nDriver name: net_ice_dcf.*Devargs: cap=dcf.*Switch name: 0000:18:01.0\nSwitch domain Id: 0\nSwitch Port Id: 1\n/s,
      );
      await pmd.run("stop", "set portlist 2", "port stop 0");
      expect(await pmd.run("port detach 0")).toMatch(/Port 1 (is )?not stopped/);
      if (driver === "our") expect(await pmd.run("port stop 1", "port detach 1")).toContain("Now total ports is 1");
      expect(await pmd.quit()).toBe(0);
    },
  );

  // DPDK 22.11 does not compare the direction, as later versions do.
  test.for([
    ["Intel's", 0],
    ["our", 1],
  ])(
    "a rule of %s driver that drops by destination lets %i of the frames that it sends out",
    async ([driver, count]) => {
      const pmd = await start(driver, FUNCTIONS.PF);
      await pmd.run("flow create 0 ingress pattern eth dst is 02:00:00:00:bb:02 / ipv4 / udp / end actions drop / end");
      await pmd.run("set fwd macswap", "start");
      rig.wire.take();
      rig.wire.send(udp(), tcp());
      const left = await rig.wire.collect(count + 1);
      expect(left.map((frame) => frame[23])).toEqual([...Array(count).fill(17), 6]);
      expect(await pmd.quit()).toBe(0);
    },
  );

  test("Intel's representor puts its VF in a VLAN", async () => {
    const devices = FUNCTIONS.DCF.devices.slice(0, 1);
    const pmd = await rig.start({ card: ",vfs=2,trust=0,vlan_mode=double", devices });
    await pmd.run("tx_vlan set pvid 1 24 on", "port attach 0000:18:01.1", "port start 2", "set portlist 2");
    await pmd.run("set fwd rxonly", "set verbose 1", "start");
    const [other, own] = [25, 24].map((id) => udp({ mac: "ff:ff:ff:ff:ff:ff", ...tags(id) }));
    const text = await rig.described(pmd, other, own);
    expect(text.match(/type=\w+ - length=\d+|VLAN tci/g)).toEqual([`type=0x0800 - length=${udp().length}`]);
  });
});
