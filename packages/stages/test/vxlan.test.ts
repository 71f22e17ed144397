import {
  enterPrivateNetwork,
  hexBytes,
  isInstalled,
  mixedFrames,
  NO_NETWORK,
  sh,
  veth,
  Wire,
} from "@burstline/harness";
import { vxlanDecap, vxlanEncap } from "@burstline/pipeline";
import { frame, testRun } from "@burstline/pipeline/testing";
import fc from "fast-check";
import { expect, test } from "vitest";
import { reasons, runInEveryShape, runWithEmptyPool, truncations } from "./shapes.js";

const [OUR_MAC, THEIR_MAC] = ["02:00:00:00:00:01", "02:00:00:00:00:09"];
const ENDS = {
  ipv4: { source: "198.18.0.1", destination: "198.18.0.2" },
  ipv6: { source: "2001:db8::1", destination: "2001:db8::2" },
};
const VERSIONS = Object.keys(ENDS);
const encap = (version, options) =>
  vxlanEncap({ vni: 0xabcdef, ...ENDS[version], destinationMac: THEIR_MAC, to: "out", ...options });
const decap = (options) => vxlanDecap({ to: "out", ...options });
const wrapped = (inner, spec = {}, header = "08000000 abcdef00") =>
  frame({ udp: { destinationPort: 4789 }, payload: Buffer.concat([hexBytes(header), inner]), ...spec });
const changed = (bytes, at, value) => Buffer.from(bytes).fill(value, at, at + 1);

test.for(VERSIONS)("Linux's vxlan device takes our packets over %s, and we take its", async (version, { skip }) => {
  skip(NO_NETWORK !== false || !isInstalled("ethtool"), NO_NETWORK || "it needs ethtool");
  enterPrivateNetwork();
  veth("v");
  const { source, destination } = ENDS[version];
  try {
    if (version === "ipv6") sh("echo 0 >/proc/sys/net/ipv6/conf/v1/disable_ipv6");
    sh(`ip link add vx type vxlan id ${0xabcdef} local ${destination} remote ${source} dstport 4789 udpcsum`);
  } catch {
    skip(`this kernel has no vxlan device over ${version}`);
  }
  // With offloads on, a veth pair carries packets whose checksums are unfinished.
  sh(`ethtool -K v1 tx off && ip link set dev v1 address ${THEIR_MAC} && ip link set dev vx mtu 1500 up`);
  sh(`ip addr add ${destination}/24 dev v1 ${version === "ipv6" ? "nodad" : ""}`);
  sh(`ip neigh add ${source} lladdr ${OUR_MAC} dev v1`);
  const [outside, inside] = [new Wire("v0"), new Wire("vx")];
  const frames = mixedFrames(30);

  outside.send(...(await testRun(encap(version), frames)).outputs.out);
  expect(await inside.collect(frames.length)).toEqual(frames);
  inside.send(...frames);
  const { outputs } = await testRun(decap({ vni: 0xabcdef }), await outside.collect(frames.length));
  expect(outputs.out).toEqual(frames);
  for (const wire of [outside, inside]) wire.close();
});

test.each(VERSIONS)("the outer headers over %s are as the options say", async (version) => {
  const inner = frame({ length: 3001 });
  const { outputs } = await runInEveryShape(encap(version, { ttl: 9, port: 8472 }), [inner], { mtu: 9000 });
  const udpAt = version === "ipv4" ? 34 : 54;
  const expected = wrapped(inner, {
    ethernet: { source: OUR_MAC, destination: THEIR_MAC },
    [version]: version === "ipv4" ? { ttl: 9, identification: 1 } : { hopLimit: 9 },
    udp: { sourcePort: outputs.out[0].readUInt16BE(udpAt), destinationPort: 8472 },
  });
  if (version === "ipv4") expected.writeUInt16BE(0, udpAt + 6);
  expect(outputs.out).toEqual([expected]);
});

test("each inner flow has a source port of its own, in the dynamic range", async () => {
  const flows = (length) => Array.from({ length: 50 }, (_, sourcePort) => frame({ tcp: { sourcePort }, length }));
  const portsOf = async (frames) => (await testRun(encap("ipv4"), frames)).outputs.out.map((p) => p.readUInt16BE(34));
  const ports = await portsOf(flows(60));
  expect(await portsOf(flows(500))).toEqual(ports);
  expect(new Set(ports).size).toBeGreaterThan(47);
  expect(Math.min(...ports)).toBeGreaterThanOrEqual(49152);
});

test("what would not fit the port's MTU is dropped", async () => {
  const frames = [frame({ length: 1464 }), frame({ length: 1465 }), Buffer.alloc(13)];
  const outcome = await testRun(encap("ipv4"), frames);
  expect([outcome.outputs.out[0].length, reasons(outcome)]).toEqual([1514, ["too-big", "truncated"]]);
});

test("any frame comes back from tunnels within tunnels, even in the smallest mbufs", async () => {
  const nodes = {
    a: encap("ipv6", { to: "b" }),
    b: encap("ipv4", { to: "c" }),
    c: encap("ipv6", { to: "d" }),
    d: decap({ to: "e" }),
    e: decap({ to: "f" }),
    f: decap(),
  };
  const frames = fc.sample(fc.uint8Array({ minLength: 14, maxLength: 5000, size: "max" }).map(Buffer.from), 60);
  for (const bufferSize of [192, 2176]) {
    const { outputs } = await testRun(nodes, frames, { mtu: 9000, bufferSize });
    expect(outputs.out.map((each, i) => each.equals(frames[i]))).toEqual(frames.map(() => true));
  }
});

test("the inner frame comes out from behind tags and options, without the outer frame's padding", async () => {
  const [small, large] = [frame(), frame({ length: 3000 })];
  const frames = [
    wrapped(large, { vlan: [1, 2], ipv4: { options: Buffer.alloc(40, 1) } }),
    wrapped(large, { ipv6: {} }),
    Buffer.concat([wrapped(small), Buffer.alloc(2500)]),
  ];
  expect((await runInEveryShape(decap(), frames)).outputs.out).toEqual([large, large, small]);
});

test("each fault has its reason", async () => {
  const good = wrapped(frame());
  const cases = [
    ["not-vxlan", frame()],
    ["not-vxlan", wrapped(frame(), { ipv4: { moreFragments: true } })],
    ["wrong-vni", wrapped(frame(), {}, "08000000 00000100")],
    ["malformed", wrapped(frame(), {}, "00000000 abcdef00")],
    ["malformed", wrapped(Buffer.alloc(13))],
    ["malformed", changed(good, 38, 1)],
    ["bad-checksum", changed(good, 22, 1)],
    ["bad-checksum", changed(good, 100, 1)],
    ["bad-checksum", changed(wrapped(frame(), { ipv6: {} }), 100, 1)],
  ];
  const frames = cases.map(([, bytes]) => bytes);
  expect(reasons(await runInEveryShape(decap({ vni: 0xabcdef }), frames))).toEqual(cases.map(([reason]) => reason));
  const { outputs } = await testRun(decap({ vni: 0xabcdef, otherwise: "rest" }), frames);
  expect(outputs).toEqual({ out: [], rest: frames.slice(0, 3) });
});

test("a UDP checksum of zero is accepted over both versions of IP", async () => {
  const unsummed = [wrapped(frame()).fill(0, 40, 42), wrapped(frame(), { ipv6: {} }).fill(0, 60, 62)];
  expect((await runInEveryShape(decap(), unsummed)).outputs.out).toEqual([frame(), frame()]);
});

test("no packet that is cut short comes through", async () => {
  const whole = [wrapped(frame(), { vlan: 3 }), wrapped(frame(), { ipv6: {} })];
  expect((await runInEveryShape(decap(), truncations(whole))).outputs.out).toEqual([frame(), frame()]);
});

test("a shared packet that cannot be copied is dropped", async () => {
  for (const node of [encap("ipv4"), decap()])
    expect(reasons(await runWithEmptyPool(node, [wrapped(frame())]))).toEqual(["no-mbuf"]);
});
