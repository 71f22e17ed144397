// Intel's driver judges how the model reads rules, and ours must then get the same results from the same commands.
import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { ethernetFrame, ipFrame, ROOT, scratchFolder, TESTPMD, Testpmd, tunnelled } from "@burstline/harness";
import { describe, expect, test } from "vitest";
import { CARD, unable, useRig } from "./rig.js";

const INTEL_PACKAGE = `${ROOT}../shared/data/ddp/ice.pkg`;
const QUEUES = ["--rxq=16", "--txq=16", "--total-num-mbufs=32768"];

const OTHER = "198.19.0.1";
const tcp = (options = {}) => ipFrame({ protocol: 6, ...options });
const v6 = (options = {}) => tcp({ version: 6, ...options });
const inner = tcp({ source: OTHER });
const payload = Buffer.alloc(50);
const tagged = (id) => ipFrame({ tags: [[0x8100, id]] });
const V6 = "2001:db8::c612";

/** A pattern, a frame that fits it, and frames that nearly do. */
const SWITCH = [
  ["eth dst is 02:00:00:00:00:07", ipFrame({ mac: "02:00:00:00:00:07" }), ipFrame()],
  ["eth type is 0x88b5", ethernetFrame(0x88b5, payload), ethernetFrame(0x88b6, payload)],
  ["eth / vlan tci is 7", tagged(7), tagged(8), ipFrame()],
  ["eth / ipv4 dst spec 198.19.0.0 dst mask 255.255.0.0", tcp({ destination: "198.19.7.7" }), tcp()],
  ["eth / ipv4 proto is 1 ttl is 9", ipFrame({ protocol: 1, ttl: 9 }), ipFrame({ protocol: 1 }), ipFrame({ ttl: 9 })],
  [
    "eth / ipv4 src is 198.18.0.1 dst is 198.18.0.2 / udp src is 1000 dst is 23",
    ipFrame({ destinationPort: 23 }),
    ipFrame(),
    tcp({ destinationPort: 23 }),
  ],
  [`eth / ipv6 dst is ${V6}:2 / tcp dst is 443`, v6({ destinationPort: 443 }), v6(), tcp({ destinationPort: 443 })],
  [
    `eth / ipv4 dst is 198.18.0.2 / udp / vxlan vni is 77 / eth / ipv4 src is ${OTHER}`,
    tunnelled.vxlan(77, inner),
    tunnelled.vxlan(78, inner),
    tunnelled.vxlan(77, tcp()),
    tunnelled.nvgre(77, inner),
  ],
  [
    `eth / ipv4 / nvgre tni is 9 / eth / ipv4 src is ${OTHER} / tcp dst is 2000`,
    tunnelled.nvgre(9, inner),
    tunnelled.nvgre(8, inner),
    tunnelled.vxlan(9, inner),
  ],
];

const DIRECTOR = [
  [`eth / ipv4 src is ${OTHER}`, inner, tcp({ destination: OTHER })],
  ["eth / ipv4 dst is 198.18.0.2 / udp dst is 23", ipFrame({ destinationPort: 23 }), ipFrame({ sourcePort: 23 })],
  ["eth / ipv4 ttl is 9 / tcp src is 5", tcp({ ttl: 9, sourcePort: 5 }), tcp({ sourcePort: 5 })],
  [`eth / ipv6 src is ${V6}:1 dst is ${V6}:2 / tcp dst is 443`, v6({ destinationPort: 443 }), v6()],
  [
    `eth / ipv4 / udp / vxlan vni is 77 / ipv4 src is ${OTHER} / tcp dst is 2000`,
    tunnelled.vxlan(77, inner),
    tunnelled.vxlan(78, inner),
    inner,
  ],
];

describe.skipIf(unable)(`flow rules on the model${unable ? ` (${unable})` : ""}`, () => {
  const rig = useRig();

  async function start(intel, options) {
    const ours = [process.execPath, TESTPMD, "--emulate", CARD, ...options, "-a", "18:00.0", "--", "-i", ...QUEUES];
    const pmd = intel ? await rig.start({ options, app: QUEUES }) : new Testpmd(ours);
    await pmd.prints("testpmd> ");
    // Ours opens the port for as long as a rule needs it.
    if (intel) await pmd.run("port config 0 udp_tunnel_port add vxlan 4789");
    await pmd.run("set fwd rxonly", "set verbose 1", "start");
    const last = ethernetFrame(0x88b7, payload);
    return {
      pmd,
      async create(pattern, actions) {
        const answer = await pmd.run(`flow create 0 ingress pattern ${pattern} / end actions ${actions} / end`);
        expect(answer, pattern).toMatch(/Flow rule #\d+ created/);
      },
      /** What became of a frame, or undefined if it was dropped. */
      async fate(frame) {
        const mark = pmd.output.length;
        rig.wire.send(frame, last);
        await pmd.prints("type=0x88b7", mark);
        // The frame was in its queue before the last one, but that queue may be polled later.
        await pmd.run("stop", "start");
        const line = pmd.output.slice(mark).match(/^ +src=(?!.*type=0x88b7).*/m)?.[0];
        const number = (name) => Number(line.match(`${name}=(0x\\w+)`)?.[1] ?? -1);
        return line && { queue: number("Receive queue"), mark: number("matched ID"), hash: number("RSS hash") };
      },
    };
  }

  test.for([
    ["Intel's", "the model's"],
    ["Intel's", "Intel's"],
    ["our", "the model's"],
    ["our", "Intel's"],
  ])("%s driver with %s package", { timeout: 120_000 }, async ([driver, whose], { skip }) => {
    skip(whose === "Intel's" && !existsSync(INTEL_PACKAGE), "Intel's package is not at hand");
    const folder = scratchFolder();
    mkdirSync(`${folder}/intel/ice/ddp`, { recursive: true });
    symlinkSync(INTEL_PACKAGE, `${folder}/intel/ice/ddp/ice.pkg`);
    const { pmd, create, fate } = await start(
      driver !== "our",
      whose === "Intel's" ? [`--firmware-dir=${folder}`] : [],
    );

    for (const [pattern, hit, ...misses] of SWITCH) {
      const before = await fate(hit);
      const queue = (before.queue + 1) % 16;
      await create(pattern, `queue index ${queue}`);
      expect(await fate(hit), pattern).toMatchObject({ queue });
      await pmd.run("flow flush 0");
      await create(pattern, "drop");
      expect(await fate(hit), pattern).toBe(undefined);
      for (const miss of misses) expect(await fate(miss), pattern).toBeDefined();
      await pmd.run("flow flush 0");
      expect(await fate(hit), pattern).toEqual(before);
    }

    for (const [pattern, hit, ...misses] of DIRECTOR) {
      await create(pattern, "queue index 9 / mark id 5 / count");
      expect(await fate(hit), pattern).toMatchObject({ queue: 9, mark: 5 });
      for (const miss of misses) expect(await fate(miss), pattern).toMatchObject({ mark: -1 });
      expect(await pmd.run("flow query 0 0 count"), pattern).toMatch(/hits: 1$/m);
      await pmd.run("flow flush 0");
      expect(await fate(hit), pattern).toMatchObject({ mark: -1 });
    }

    const fromA = "eth / ipv4 src is 198.18.0.1 / udp";
    const plain = await fate(ipFrame());
    for (const [actions, expected] of [
      ["rss queues 4 5 6 7 end", { ...plain, queue: 4 + (plain.hash & 3) }],
      ["rss queues 6 7 end / mark id 0", { ...plain, queue: 6 + (plain.hash & 1), mark: 0 }],
      ["passthru / mark id 4294967294", { ...plain, mark: 4_294_967_294 }],
      ["drop / count", undefined],
    ]) {
      await create(fromA, actions);
      expect(await fate(ipFrame()), actions).toEqual(expected);
      await pmd.run("flow flush 0");
    }

    const back = { source: "198.18.0.2", destination: "198.18.0.1", sourcePort: 2000, destinationPort: 1000 };
    const hashOf = async (options = {}) => (await fate(ipFrame(options))).hash;
    await create("eth / ipv4 / udp", "rss func symmetric_toeplitz types ipv4-udp end key_len 0 queues end");
    expect(await hashOf(back)).toBe(await hashOf());
    expect(await hashOf({ sourcePort: 7 })).not.toBe(await hashOf());
    await create("eth / ipv4 / udp", "rss types ipv4-udp l4-dst-only end key_len 0 queues end");
    expect(await hashOf({ sourcePort: 7, source: OTHER })).toBe(await hashOf());
    expect(await hashOf({ destinationPort: 7 })).not.toBe(await hashOf());
    expect(await pmd.quit()).toBe(0);
  });
});
