// Damaged frames through every engine, and every stage of the library.
import { join } from "node:path";
import { arena, mbuf } from "@burstline/core";
import { EFFORT, internetChecksum, ipFrame, NO_TCPDUMP, scratchFolder, tunnelled } from "@burstline/harness";
import * as library from "@burstline/pipeline";
import { frame, TestRig } from "@burstline/pipeline/testing";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import * as engines from "../packages/runtime/src/engines/engines.ts";
import { ENGINE_NAMES } from "../packages/runtime/src/forwarding/engine.ts";
import * as stages from "../packages/stages/src/stages.ts";

const { u8 } = arena;
const OWN = { mac: "02:00:00:00:00:00", destination: "198.18.0.254" };
const addresses = [{ port: 0, address: 0xc61200fe, length: 24 }];
const tags = [
  [0x88a8, 5],
  [0x8100, 6],
];

const plain = [4, 6].flatMap((version) =>
  [1, 6, 17, 47, 132].flatMap((protocol) => [
    ipFrame({ version, protocol, mac: OWN.mac }),
    ipFrame({ version, protocol, tags, flags: 0x10 }),
  ]),
);
const SOUND = [
  ...plain,
  frame({ ethernet: { destination: OWN.mac }, arp: { target: OWN.destination } }),
  frame({ ethernet: { destination: OWN.mac }, ipv4: { destination: OWN.destination, ttl: 1 }, icmp: {}, length: 500 }),
  ...[plain[2], plain[15]].flatMap((inner) => Object.values(tunnelled).map((wrap) => wrap(1, inner))),
  ...[2152, 4790].map((destinationPort) =>
    ipFrame({ destinationPort, payload: Buffer.concat([Buffer.alloc(8, 0x34), plain[2].subarray(14)]) }),
  ),
];

const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 4, 6, 17, 41, 43, 44, 47, 0x45, 0x4f, 0x60, 0x81, 0xff));
const damaged = fc
  .tuple(fc.constantFrom(...SOUND), fc.array(fc.tuple(fc.nat(110), byte), { maxLength: 4 }), fc.nat(260), fc.boolean())
  .map(([sound, changes, length, mend]) => {
    const bytes = Buffer.from(sound);
    for (const [at, value] of changes) bytes[at] = value;
    const header = bytes.subarray(14, 14 + 4 * (bytes[14] & 15));
    if (mend && bytes[14] >> 4 === 4 && header.length >= 20)
      header.writeUInt16BE(internetChecksum(header.fill(0, 10, 12)), 10);
    return length > 160 ? bytes : bytes.subarray(0, 1 + length);
  });

const to = "after";
const engine = (stage, args) => () => {
  const create = (context) => stage.create({ ...context, egress: { ...context.egress, peer: "02:00:00:00:00:09" } });
  return { stage: { ...stage, create }, args, to };
};
const neighbours = (own) => own(library.NeighbourTable.create());
const tunnel = { vni: 1, destinationMac: "02:00:00:00:00:09", to };

/** Each is given a function that destroys a thing after the test. */
const SUBJECTS = {
  io: engine(engines.io),
  mac: engine(engines.mac),
  macswap: engine(engines.macswap),
  "5tswap": engine(engines.fiveTupleSwap),
  csum: engine(engines.csum),
  "csum in tunnels": engine(engines.csum, "parse-tunnel"),
  "csum with TSO": engine(engines.csum, "parse-tunnel,tso=100"),
  icmpecho: engine(engines.icmpecho),
  rxonly: () => ({ stage: engines.rxonly }),
  tag: engine(engines.tag, "vlan=5"),
  filter: () => library.filter({ expression: "tcp[13] & 2 != 0 or (vlan and ip6 and udp port 2000)", to }),
  merge: () => library.merge({ to }),
  mirror: () => library.mirror({ to, copy: "back" }),
  drop: () => library.drop(),
  faults: () => library.faults({ corrupt: 0.5, reorder: 0.2, drop: 0.1, seed: 1, to }),
  police: () => library.police({ bitsPerSecond: 1e6, to }),
  meter: () => library.meter({ profile: { algorithm: "srtcm_rfc2697", cir: 1e5, cbs: 1e4, ebs: 1e4 }, to }),
  capture: (own) => library.capture({ file: own(new library.CaptureFile(join(scratchFolder(), "all.pcapng"))), to }),
  gro: () => library.gro({ to }),
  patientGro: () => library.gro({ bursts: 2, cutAgain: false, to }),
  gso: () => library.gso({ size: 66, to }),
  vlanPush: () => library.vlanPush({ id: 5, to }),
  vlanPop: () => library.vlanPop({ to }),
  vxlanEncap: () => library.vxlanEncap({ ...tunnel, source: "198.18.0.1", destination: "198.18.0.2" }),
  "vxlanEncap over IPv6": () => library.vxlanEncap({ ...tunnel, source: "2001:db8::1", destination: "2001:db8::2" }),
  vxlanDecap: () => library.vxlanDecap({ to }),
  reassemble: (own) => library.reassemble({ fragments: own(library.FragmentTable.create()), to }),
  checkIpv4: () => library.checkIpv4({ addresses, to }),
  decrementTtl: () => library.decrementTtl({ to }),
  answerEcho: () => library.answerEcho({ to }),
  icmpError: () => library.icmpError({ error: "time-exceeded", addresses, to }),
  answerArp: (own) => library.answerArp({ addresses, neighbours: neighbours(own), to }),
  resolveArp: (own) => library.resolveArp({ addresses, neighbours: neighbours(own), to: { 0: to } }),
};

/**
 * The subject between a stage that paints what follows each segment's bytes, and one that looks at the paint. What
 * comes out with another paint shows a read past the end.
 */
async function rigFor(subject, paint, options) {
  const ends = new Map();
  const nextHop = new library.NextHop();
  const eachSegment = (name, visit) =>
    library.defineStage({
      name,
      acceptsOffloads: true,
      create: () => (burst) => {
        for (let index = 0; index < burst.count; index++)
          for (let m = burst.at(index); m !== 0; m = mbuf.next(m)) visit(m);
      },
    });
  const before = eachSegment("before", (m) => {
    nextHop.set(m, 0, 0);
    u8.fill(paint, mbuf.dataEnd(m), mbuf.dataEnd(m) + mbuf.tailroom(m));
    mbuf.setPort(m, 0);
    ends.set(m, mbuf.dataEnd(m));
  });
  const after = eachSegment("after", (m) => {
    if (mbuf.tailroom(m) < 0 || mbuf.headroom(m) < 0) throw new Error("a segment reaches outside its buffer");
    // One that the subject has freed and taken again has no port.
    if (ends.get(m) !== mbuf.dataEnd(m) || mbuf.port(m) !== 0) return;
    if (u8.subarray(ends.get(m), ends.get(m) + mbuf.tailroom(m)).some((each) => each !== paint))
      throw new Error("bytes past a segment's end have been written");
  });
  const owned = [];
  const node = subject((thing) => owned.push(thing) && thing);
  const nodes = { before: { stage: before, to: "subject" }, subject: node };
  if (node.to) nodes.after = { stage: after, to: "out" };
  const rig = await TestRig.start(nodes, options);
  onTestFinished(async () => {
    await rig.close();
    for (const thing of owned) await thing.destroy();
  });
  return (frames) => {
    ends.clear();
    return [rig.send(frames), rig.advance(20_000)];
  };
}

test.for(Object.keys(SUBJECTS))("%s never throws, leaks, or goes past the end of a frame", async (name, { skip }) => {
  skip(name === "filter" && NO_TCPDUMP, "a filter needs libpcap, which comes with tcpdump");
  // With 192 bytes, most frames are chains, and their headers are split.
  for (const options of [{}, { bufferSize: 192 }, { segmentSize: 8 }]) {
    const [one, other] = [await rigFor(SUBJECTS[name], 0, options), await rigFor(SUBJECTS[name], 0xff, options)];
    const shown = (outcomes) =>
      outcomes.flatMap(({ outputs, dropped }) => [
        ...Object.values(outputs)
          .flat()
          .map((sent) => sent.toString("hex")),
        ...dropped.map(({ reason }) => reason),
      ]);
    fc.assert(
      fc.property(fc.array(damaged, { maxLength: 40, size: "max" }), (frames) => {
        expect(shown(one(frames))).toEqual(shown(other(frames)));
      }),
      { numRuns: 40 * EFFORT },
    );
  }
});

test("that is every engine and stage that reads frames", () => {
  // Generators read none. distribute needs lcores, and its hash has a test like this with the tables.
  const exempt = ["txonly", "flowgen", "distribute"];
  const all = [...ENGINE_NAMES, ...Object.keys(stages).map((name) => name.replace(/Stage$/, ""))];
  expect(all.filter((name) => !(name in SUBJECTS))).toEqual(exempt);
});
