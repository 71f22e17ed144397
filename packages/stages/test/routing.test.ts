// What the example router's tests do not reach: the stages by themselves, and their options.
import { parseIpv4Prefix } from "@burstline/config";
import { runExample } from "@burstline/harness";
import {
  answerArp,
  checkIpv4,
  decrementTtl,
  defineStage,
  icmpError,
  NeighbourTable,
  NextHop,
  resolveArp,
} from "@burstline/pipeline";
import { frame, TestRig, testRun } from "@burstline/pipeline/testing";
import { expect, test } from "vitest";

const addresses = [{ port: 0, ...parseIpv4Prefix("198.18.0.254/24") }];
const neighbours = NeighbourTable.create();

test("the manual's example of the tables prints what it says", async () => {
  const { printed, promised } = await runExample("docs/tables.md");
  expect(printed).toBe(promised);
});

test("decrementTtl takes a hop from IPv4 and IPv6, and leaves the rest as they were", async () => {
  const withHops = (hops) => [frame({ vlan: 7, ipv4: { ttl: hops } }), frame({ ipv6: { hopLimit: hops } })];
  const [spent, other] = [[...withHops(1), ...withHops(0)], frame({ arp: {} })];
  const { outputs } = await testRun(decrementTtl({ to: "on", expired: "late" }), [...withHops(2), ...spent, other]);
  expect(outputs).toEqual({ on: [...withHops(1), other], late: spent });
  expect((await testRun(decrementTtl({ to: "on" }), spent)).dropped.length).toBe(4);
});

test("decrementTtl keeps every checksum right", async () => {
  const all = (ttl) => Array.from({ length: 800 }, (_, n) => frame({ ipv4: { ttl, identification: 0xed00 + n } }));
  expect(all(64).map((each) => each.readUInt16BE(24))).toEqual(expect.arrayContaining([0, 0xfeff, 0xfffe]));
  expect((await testRun(decrementTtl({ to: "on" }), all(64))).outputs.on).toEqual(all(63));
});

test("icmpError reports the MTU that it is given, behind the packet's tags, and never a multicast", async () => {
  const node = icmpError({ error: "fragmentation-needed", addresses, mtu: 1280 });
  const { outputs } = await testRun(node, [frame({ vlan: 7 }), frame({ ipv4: { destination: "224.0.0.9" } })]);
  expect(outputs.back.map((error) => [error.readUInt16BE(14), error.readUInt16BE(44)])).toEqual([[7, 1280]]);
});

test("icmpError says nothing to a source that is not one other host, nor about a subnet's broadcast", async () => {
  const sources = ["198.18.0.255", "198.18.0.0", "198.18.0.254", "0.0.0.0", "127.0.0.1", "240.0.0.1"];
  const silent = [...sources.map((source) => ({ source })), { destination: "198.18.0.255" }].map((ipv4) =>
    frame({ ipv4 }),
  );
  const { dropped } = await testRun(icmpError({ error: "time-exceeded", addresses }), silent);
  expect(dropped.map(({ reason }) => reason)).toEqual(silent.map(() => "not-reportable"));
});

test("resolveArp holds as many as it is told, and with no edge for them drops those that fail", async () => {
  const aim = defineStage({
    name: "aim",
    create() {
      const nextHop = new NextHop();
      return (burst) => {
        for (let i = 0; i < burst.count; i++) nextHop.set(burst.at(i), 1, 0xc612_0101);
      };
    },
  });
  const send = resolveArp({ addresses, neighbours, hold: 2, to: { 1: "out" } });
  const rig = await TestRig.start({ aim: { stage: aim, to: "send" }, send });
  expect(rig.send([frame({}), frame({}), frame({})]).outputs.out.length).toBe(1);
  for (let second = 0; second < 3; second++) rig.advance(1e6);
  expect((await rig.close()).counters.send.drops).toMatchObject({ "too-many-waiting": 1, unresolved: 2 });
});

test.each([
  [checkIpv4, { arp: "out" }, "to is missing"],
  [checkIpv4, { to: "out", addresses: [] }, "addresses must list"],
  [decrementTtl, { to: "out", expird: "out" }, 'did you mean "expired"?'],
  [icmpError, { addresses, error: "time-exceded" }, 'did you mean "time-exceeded"?'],
  [icmpError, { addresses, error: "time-exceeded", mtu: 1500 }, "mtu has no place"],
  [icmpError, { addresses: [], error: "time-exceeded" }, "addresses must list"],
  [answerArp, { addresses }, "neighbours must be a NeighbourTable"],
  [resolveArp, { addresses, neighbours, hold: 65 }, "hold must be an integer from 1 to 64"],
  [resolveArp, { addresses, neighbours, to: "out" }, "to must give a node for each port"],
  [resolveArp, { addresses, neighbours, statics: [{ port: 0, address: 1, mac: "x" }] }, 'statics: "x" is not a MAC'],
])("a bad option is named (%#)", (factory, options, complaint) => {
  expect(() => factory(options)).toThrow(`${factory.name}: `);
  expect(() => factory(options)).toThrow(complaint);
});
