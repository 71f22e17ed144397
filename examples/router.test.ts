import { writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  codeBlocks,
  EFFORT,
  hexBytes,
  internetChecksum,
  ipFrame,
  patterned,
  scratchFolder,
  segmentsOf,
} from "@burstline/harness";
import { setMaxSimdBitwidth } from "burstline/core";
import { frame, TestRig } from "burstline/testing";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import router from "./router.ts";

const SECOND = 1e6;
const [LEFT, RIGHT, PORT1] = ["02:00:00:00:01:00", "02:00:00:00:01:01", "02:00:00:00:00:01"];
const ADDRESSES = "addr add 198.18.0.254/24 dev 0\naddr add 198.18.1.254/24 dev 1\n";
const KNOWN = `${ADDRESSES}neigh add 198.18.1.1 lladdr ${RIGHT}\n`;

function saved(text) {
  const path = join(scratchFolder(), "router.conf");
  writeFileSync(path, text);
  return `config=${path}`;
}

async function start(text, options) {
  const rig = await TestRig.start(router, { args: saved(text), ...options });
  onTestFinished(() => rig.close());
  return rig;
}

const range = (length) => Array.from({ length }, (_, index) => index);
const to = (destination, ipv4 = {}, rest = {}) => frame({ ipv4: { destination, ...ipv4 }, ...rest });
const sentOn = (destination, ipv4 = {}, rest = {}, mac = RIGHT) =>
  to(destination, { ttl: 63, ...ipv4 }, { ...rest, ethernet: { source: PORT1, destination: mac } });
const requestFor = (target) => frame({ ethernet: { source: PORT1 }, arp: { sender: "198.18.1.254", target } });
const replyFrom = (sender, source = RIGHT) =>
  frame({ ethernet: { source, destination: PORT1 }, arp: { reply: true, sender, target: "198.18.1.254" } });
const reasons = ({ dropped }) => dropped.map(({ reason }) => reason);
/** An ICMP error's source, type and code. */
const summary = (error) => `${error.subarray(26, 30).join(".")} ${error[34]}/${error[35]}`;

describe("forwarding", () => {
  test.for([1400, 1000])("with an MTU of %i, a long frame fares as its segments of 1,240 bytes would", async (mtu) => {
    const long = { mac: "02:00:00:00:00:00", destination: "198.18.1.1", protocol: 6, payload: patterned(5000) };
    const whole = (await start(KNOWN, { mtu, segmentSize: 1200 })).send([ipFrame(long)]);
    const cut = (await start(KNOWN, { mtu })).send(segmentsOf(long, 1200).map(ipFrame));
    expect([whole.outputs, cut.outputs.port1.length]).toEqual([cut.outputs, mtu === 1400 ? 5 : 9]);
    expect(whole.counters.send.in).toBe(mtu === 1400 ? 1 : 5);
  });

  test("the longest prefix wins, and then the lowest metric, in any order of lines", async () => {
    const lines = [
      ...KNOWN.trim().split("\n"),
      "neigh add 198.18.1.2 lladdr 02:00:00:00:01:02 dev 1 nud permanent",
      "ip route add default via 198.18.1.1 # upstream",
      "IP -4 RO ADD 10.0.0.0/8 VIA 198.18.1.2 DEV PORT1 metric 5",
      "route add 10.0.0.0/8 via 198.18.1.1 metric 6",
      "route add blackhole 10.1.0.0/16",
      "route add unreachable 10.1.1.1",
    ];
    for (const order of [lines, lines.toReversed()]) {
      const rig = await start(order.join("\n"));
      const outcome = rig.send(["9.0.0.1", "10.0.0.1", "10.1.0.1", "10.1.1.1", "198.18.1.255"].map((each) => to(each)));
      expect(outcome.outputs.port1).toEqual([sentOn("9.0.0.1"), sentOn("10.0.0.1", {}, {}, "02:00:00:00:01:02")]);
      expect(outcome.outputs.back.map(summary)).toEqual(["198.18.0.254 3/1"]);
      expect(reasons(outcome)).toEqual(["directed-broadcast", "blackhole"]);
    }
  });

  test("what a router may not take in is dropped, by name, and padding is cut off", async () => {
    const good = to("198.18.1.1");
    const bad = [
      ["not-for-us", to("198.18.1.1", {}, { ethernet: { destination: RIGHT } })],
      ["not-for-us", to("198.18.1.1", {}, { ethernet: { destination: "ff:ff:ff:ff:ff:ff" } })],
      ["not-ipv4", frame({ ipv6: {} })],
      ["not-ipv4", to("198.18.1.1", {}, { vlan: 5 })],
      ["not-ipv4", good.subarray(0, 13)],
      ["bad-header", good.subarray(0, 33)],
      ["bad-header", Buffer.from(good).fill(0x44, 14, 15)],
      ["bad-header", Buffer.from(good).fill(0x65, 14, 15)],
      ["bad-checksum", Buffer.from(good).fill(9, 22, 23)],
      ["bad-checksum", to("198.18.1.1", { options: hexBytes("01010101") }).fill(0, 37, 38)],
      ["bad-length", good.subarray(0, 59)],
      ...["0.1.2.3", "127.0.0.1", "224.0.0.1", "255.255.255.255"].flatMap((address) => [
        ["martian", to(address)],
        ["martian", to("198.18.1.1", { source: address })],
      ]),
    ];
    const options = { options: hexBytes("01010100") };
    const padded = Buffer.concat([good, Buffer.alloc(9)]);
    const outcome = (await start(KNOWN)).send([...bad.map(([, each]) => each), padded, to("198.18.1.1", options)]);
    expect(reasons(outcome)).toEqual(bad.map(([reason]) => reason));
    expect(outcome.outputs.port1).toEqual([sentOn("198.18.1.1"), sentOn("198.18.1.1", options)]);
  });

  test("a packet over the MTU is cut up in its place in the burst, with only the options that are copied", async () => {
    const rig = await start(KNOWN, { mtu: 576, bufferSize: 512 });
    const payload = Buffer.from(range(1000));
    const piece = (make, start, end, options, moreFragments) =>
      make(
        "198.18.1.1",
        { protocol: 99, options: hexBytes(options), fragmentOffset: 80 + start, moreFragments },
        { payload: payload.subarray(start, end) },
      );
    const { outputs } = rig.send([to("198.18.1.1"), piece(to, 0, 1000, "94040000 07030400", false), to("198.18.1.1")]);
    expect(outputs.port1).toEqual([
      sentOn("198.18.1.1"),
      piece(sentOn, 0, 544, "94040000 07030400", true),
      piece(sentOn, 544, 1000, "94040000 01010100", false),
      sentOn("198.18.1.1"),
    ]);
  });

  test("no frame makes it throw or leak, or fares otherwise with the kernels than without", async () => {
    const config = `${KNOWN}route add 198.19.0.0/16 via 198.18.1.1`;
    const rig = await start(config, { mtu: 68, bufferSize: 256 });
    setMaxSimdBitwidth(64);
    const plain = await start(config, { mtu: 68, bufferSize: 256 }).finally(() => setMaxSimdBitwidth(128));
    const seeds = [
      "169.254.0.1",
      "169.253.0.1",
      "198.18.1.255",
      "198.18.1.1",
      "198.19.0.1",
      "198.18.1.9",
      "198.18.0.254",
      "9.9.9.9",
    ].flatMap((each) => [to(each, {}, { icmp: {}, length: 300 }), to(each, { ttl: 2 })]);
    const value = fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 32, 127, 169, 223, 224, 254, 255));
    const damage = fc.array(fc.tuple(fc.nat(44), value), { maxLength: 3 });
    const damaged = fc
      .tuple(fc.constantFrom(...seeds, frame({ arp: {} })), damage, fc.nat(900), fc.nat(3))
      .map(([seed, changes, length, mend]) => {
        const bytes = Buffer.from(seed);
        for (const [at, byte] of changes) bytes[at] = byte;
        const header = bytes.subarray(14, 14 + 4 * (bytes[14] & 15));
        if (mend && header.length >= 20) header.writeUInt16BE(internetChecksum(header.fill(0, 10, 12)), 10);
        return bytes.subarray(0, 1 + length);
      });
    fc.assert(
      fc.property(fc.array(damaged), (frames) => {
        const outcome = rig.send(frames);
        expect(plain.send(frames)).toEqual(outcome);
        for (const sent of outcome.outputs.port1) expect(sent.length).toBeLessThanOrEqual(82);
        expect(plain.advance(10_000)).toEqual(rig.advance(10_000));
      }),
      { numRuns: 1000 * EFFORT },
    );
  });
});

describe("ICMP", () => {
  test("an error goes back with as much of the packet as fits in 576 bytes", async () => {
    const late = to("198.18.1.1", { ttl: 1 }, { length: 1000 });
    const { outputs } = (await start(KNOWN, { bufferSize: 512 })).send([late]);
    expect(outputs.back).toEqual([
      frame({
        ethernet: { source: "02:00:00:00:00:00", destination: LEFT },
        ipv4: { source: "198.18.0.254", destination: "198.18.0.1", typeOfService: 0xc0 },
        icmp: { type: 11, identifier: 0, sequence: 0 },
        payload: late.subarray(14, 14 + 548),
      }),
    ]);
  });

  test("each trouble has its error", async () => {
    const rig = await start(KNOWN, { mtu: 1400 });
    const errorFor = (packet) => rig.send([packet]).outputs.back[0];
    expect(summary(errorFor(to("9.9.9.9")))).toBe("198.18.0.254 3/0");
    expect(summary(errorFor(to("198.18.1.254", { ttl: 1 })))).toBe("198.18.1.254 3/3");
    expect(summary(errorFor(to("198.18.0.254", { protocol: 99 })))).toBe("198.18.0.254 3/2");
    expect(errorFor(to("198.18.1.1", { dontFragment: true }, { length: 1414 }))).toBeUndefined();
    const tooBig = errorFor(to("198.18.1.1", { dontFragment: true }, { length: 1415 }));
    expect([summary(tooBig), tooBig.readUInt32BE(38), tooBig.subarray(0, 6)]).toEqual([
      "198.18.0.254 3/4",
      1400,
      hexBytes(LEFT),
    ]);
  });

  test("there is none about an error, a later fragment, ICMP for the router, or a sender that is a group", async () => {
    const silent = [
      ...[3, 11, 200].map((type) => to("9.9.9.9", {}, { icmp: { type } })),
      to("9.9.9.9", { fragmentOffset: 8 }),
      ...[0, 13].map((type) => to("198.18.0.254", {}, { icmp: { type } })),
      to("9.9.9.9", {}, { ethernet: { source: "01:00:5e:00:00:01" } }),
    ];
    expect(reasons((await start(KNOWN)).send(silent))).toEqual(silent.map(() => "not-reportable"));
  });

  test("errors are limited to 50 at once and 1,000 a second", async () => {
    const rig = await start(KNOWN);
    const flood = () => rig.send(range(200).map(() => to("9.9.9.9"))).outputs.back.length;
    expect(flood()).toBe(50);
    rig.advance(20_000);
    expect(flood()).toBe(20);
  });

  test("a ping is answered without its IP options, unless it is damaged", async () => {
    const payload = Buffer.from(range(901));
    const ping = to("198.18.1.254", { ttl: 1, options: hexBytes("01010100") }, { icmp: {}, payload });
    const outcome = (await start(KNOWN, { bufferSize: 512 })).send([ping, Buffer.from(ping).fill(0, 900)]);
    const ethernet = { source: "02:00:00:00:00:00", destination: LEFT };
    expect(outcome.outputs.back).toEqual([
      to("198.18.0.1", { source: "198.18.1.254" }, { ethernet, icmp: { type: 0 }, payload }),
    ]);
    expect(reasons(outcome)).toEqual(["bad-checksum"]);
  });
});

describe("ARP", () => {
  const numbered = (make, count) => range(count).map((identification) => make("198.18.1.1", { identification }));

  test("it answers for the port's own address alone, and remembers who asked", async () => {
    const rig = await start(ADDRESSES);
    const ask = (target) => frame({ ethernet: { source: RIGHT }, arp: { sender: "198.18.1.1", target } });
    const { outputs } = rig.send(["198.18.1.254", "198.18.0.254", "198.18.1.7"].map(ask), { port: 1 });
    const answer = { reply: true, sender: "198.18.1.254", target: "198.18.1.1" };
    expect(outputs.back).toEqual([frame({ ethernet: { source: PORT1, destination: RIGHT }, arp: answer })]);
    expect(rig.send([to("198.18.1.1")]).outputs.port1).toEqual([sentOn("198.18.1.1")]);
  });

  test("16 packets wait for an answer, through a reload, and leave in order", async () => {
    const rig = await start(ADDRESSES);
    const first = rig.send(numbered(to, 18));
    expect([first.outputs.port1, reasons(first)]).toEqual([
      [requestFor("198.18.1.1")],
      ["too-many-waiting", "too-many-waiting"],
    ]);
    expect((await rig.reload()).dropped).toEqual([]);
    expect(rig.send([replyFrom("198.18.1.1")], { port: 1 }).outputs.port1).toEqual(numbered(sentOn, 16));
    await rig.reload();
    expect(rig.send(numbered(to, 1)).outputs.port1).toEqual(numbered(sentOn, 1));
  });

  test("it asks three times, a second apart, and then the host is unreachable", async () => {
    const rig = await start(ADDRESSES);
    rig.send([to("198.18.1.1")]);
    const later = range(6).map(() => rig.advance(SECOND / 2).outputs);
    expect(later.map(({ port1 }) => port1.length)).toEqual([0, 1, 0, 1, 0, 0]);
    expect(later.map(({ back }) => back.map(summary).join())).toEqual(["", "", "", "", "", "198.18.0.254 3/1"]);
  });

  test("what still waits at the end, or for a port that is gone, is counted", async () => {
    const rig = await TestRig.start(router, { args: saved(ADDRESSES) });
    rig.send([to("198.18.1.1"), to("198.18.0.9")]);
    const reloaded = await rig.reload(saved("addr add 198.18.0.254/24 dev 0"));
    expect([...reasons(reloaded), ...reasons(rig.advance(1))]).toEqual(["no-port"]);
    expect(reasons(await rig.close())).toEqual(["unresolved"]);
  });

  test("a neighbour in use is asked again with no stall, may move, and is forgotten if it is silent", async () => {
    const rig = await start(ADDRESSES);
    const after = (seconds) => {
      rig.advance(seconds * SECOND);
      return rig.send([to("198.18.1.1")]).outputs.port1;
    };
    const [request, moved] = [requestFor("198.18.1.1"), "02:00:00:00:01:09"];
    after(0);
    rig.send([replyFrom("198.18.1.1")], { port: 1 });
    expect([after(29), after(2), after(0.5)]).toEqual([
      [sentOn("198.18.1.1")],
      [request, sentOn("198.18.1.1")],
      [sentOn("198.18.1.1")],
    ]);
    rig.send([replyFrom("198.18.1.1", moved)], { port: 1 });
    expect(after(0)).toEqual([sentOn("198.18.1.1", {}, {}, moved)]);
    expect([after(59).length, after(1)]).toEqual([2, [request]]);
  });

  test("a reply that nobody asked for teaches nothing, and none changes a static neighbour", async () => {
    const rig = await start(KNOWN);
    rig.send([replyFrom("198.18.1.1", LEFT), replyFrom("198.18.1.2")], { port: 1 });
    expect(rig.send([to("198.18.1.2"), to("198.18.1.1")]).outputs.port1).toEqual([
      requestFor("198.18.1.2"),
      sentOn("198.18.1.1"),
    ]);
  });

  test("floods are bounded, and leave room for a real next hop", async () => {
    const rig = await start(`${ADDRESSES}addr add 10.0.0.1/8 dev 1`);
    const stranger = (n) => `10.1.${n >> 8}.${n & 255}`;
    const asking = frame({ arp: { sender: stranger(0), target: "10.0.0.1" } });
    rig.send(
      range(40_000).map((n) => Buffer.from(asking).fill(Buffer.of(2, n >> 8, n), 29, 32)),
      { port: 1 },
    );
    rig.send([to("198.18.1.1")]);
    const scan = rig.send(range(3000).map((n) => to(stranger(n % 300))));
    expect([scan.outputs.port1.length, 3000 - scan.dropped.length]).toEqual([255, 511]);
    expect(rig.send([replyFrom("198.18.1.1")], { port: 1 }).outputs.port1).toEqual([sentOn("198.18.1.1")]);
  });
});

describe("the file", () => {
  test("the manual's example loads", async () => {
    const rig = await start(codeBlocks("docs/routing.md", "text")[0]);
    expect(rig.send([to("198.19.0.7")]).outputs.port1).toEqual([requestFor("198.18.1.1")]);
  });

  test.each([
    ["rotue add default dev 0", 'did you mean "route"?'],
    ["route del default", "write route add"],
    ["route", "write route add"],
    ["route add blackhole", "write route add"],
    ["route add 10.0.0.0/33 dev 0", "a length from 0 to 32"],
    ["route add 10.0.0.1/8 dev 0", "did you mean 10.0.0.0/8?"],
    ["route add 10.0.0.0/8", "needs via GATEWAY or dev PORT"],
    ["route add 10.0.0.0/8 via", "via needs a value"],
    ["route add 10.0.0.0/8 via 9.9.9.9", "9.9.9.9 is in none of the subnets"],
    ["route add 10.0.0.0/8 via 198.18.1.1 dev 0", "gives: 198.18.0.0/24"],
    ["route add 10.0.0.0/8 via 198.18.1.254", "is this router's own"],
    ["route add 10.0.0.0/8 dev eth0", 'a port\'s number, not "eth0"'],
    ["route add 10.0.0.0/8 dev 5", "port 5 has no address"],
    ["route add 10.0.0.0/8 dev 0 table 5", 'unexpected "table"'],
    ["route add 198.18.0.0/24 dev 1", "already another route to 198.18.0.0/24"],
    ["route add 2001:db8::/32 dev 0", "no IPv6"],
    ["ip -6 route add default dev 0", "no IPv6"],
    ["addr add 10.0.0.1/8", "write addr add ADDRESS/LENGTH dev PORT"],
    ["addr add 224.0.0.1/8 dev 0", "no host can be 224.0.0.1"],
    ["neighbor add 198.18.0.1 lladdr 02:00", "is not a MAC address"],
  ])("%s is refused, and the old routes go on", async (line, complaint) => {
    const rig = await start(KNOWN);
    const error = await rig.reload(saved(`${ADDRESSES}\n${line}\n# the end`)).catch((thrown) => thrown);
    expect(error.message).toContain("router.conf:4: ");
    expect(error.message).toContain(complaint);
    expect(rig.send([to("198.18.1.1")]).outputs.port1).toEqual([sentOn("198.18.1.1")]);
  });
});
