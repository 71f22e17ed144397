import { PacketType, RxFlag } from "@burstline/core";
import { ipFrame, tunnelled } from "@burstline/harness";
import { expect, test } from "vitest";
import { startCard, until } from "./rig.js";
import { guests, macOf, startFunctions } from "./vf-rig.js";

const vxlan = (port) => ({ type: "vxlan", port });
const pattern = (...types) => types.map((type) => ({ type }));
const inVxlan = { pattern: pattern("eth", "ipv4", "udp", "vxlan", "eth", "ipv4"), actions: [{ type: "mark", id: 7 }] };

async function open() {
  const card = await startCard({ settings: { promiscuous: true } });
  async function receive(port, kind = "vxlan") {
    const frame = tunnelled[kind](1, ipFrame({ protocol: 6 }));
    frame.writeUInt16BE(port, 36);
    const [packet] = await card.receive([frame], 1);
    return packet;
  }
  const isTunnel = async (port, kind?) => ((await receive(port, kind)).packetType & PacketType.TUNNEL_MASK) !== 0;
  return { ...card, receive, isTunnel, set: (...udpTunnelPorts) => card.port.set({ udpTunnelPorts }) };
}

test("the card looks into a tunnel at a port while that is added, also after a reset", async () => {
  const { port, pool, isTunnel, set } = await open();
  expect(await isTunnel(8472)).toBe(false);
  await set(vxlan(8472), { type: "geneve", port: 6081 });
  expect([await isTunnel(8472), await isTunnel(6081, "geneve"), await isTunnel(4789)]).toEqual([true, true, false]);
  await port.reset();
  await port.configure({ pool });
  await port.start();
  await until(() => port.link.up);
  expect(await isTunnel(8472)).toBe(true);
  await set();
  expect(await isTunnel(8472)).toBe(false);
});

test("a rule and the user share a port, which closes when both have let go", async () => {
  const { port, receive, isTunnel, set } = await open();
  await set(vxlan(4789));
  await port.flows.create(inVxlan);
  await port.flows.flush();
  expect(await isTunnel(4789)).toBe(true);
  await port.flows.create(inVxlan);
  await set();
  expect((await receive(4789)).mark).toBe(7);
  await port.flows.flush();
  expect(await isTunnel(4789)).toBe(false);
});

test("a rule that names no port takes those of the user, and opens no other", async () => {
  const { port, receive, isTunnel, set } = await open();
  await set(vxlan(8472), vxlan(8473));
  await port.flows.create(inVxlan);
  expect([(await receive(8472)).mark, (await receive(8473)).mark, await isTunnel(4789)]).toEqual([7, 7, false]);
});

test.each(["vxlan", "geneve", "gtpu"])("each of the four checksums of %s has its own verdict", async (kind) => {
  const card = await startCard({ settings: { udpTunnelPorts: [vxlan(4789), { type: "geneve", port: 6081 }] } });
  const spoiled = (frame, at) => Buffer.from(frame).fill(0x5a, at, at + 2);
  const inner = ipFrame({ protocol: 6 });
  const wrap = (frame) => tunnelled[kind](1, frame);
  const frames = [
    wrap(inner),
    wrap(spoiled(inner, 24)),
    wrap(spoiled(inner, 50)),
    spoiled(wrap(inner), 24),
    spoiled(wrap(inner), 40),
  ];
  const verdicts = [RxFlag.IP_CKSUM_BAD, RxFlag.L4_CKSUM_BAD, RxFlag.OUTER_IP_CKSUM_BAD, RxFlag.OUTER_L4_CKSUM_BAD];
  const bad = verdicts.reduce((all, flag) => all | flag);
  expect((await card.receive(frames)).map(({ rxFlags }) => rxFlags & bad)).toEqual([0, ...verdicts]);
});

test("the DCF adds a port for the whole card, and a plain VF cannot", async () => {
  const [dcf, vf] = await startFunctions(`${guests("", "")},trust=0`, ["0000:18:01.0,cap=dcf", "0000:18:01.1"]);
  const udpTunnelPorts = [vxlan(4789)];
  const frame = tunnelled.vxlan(1, ipFrame(), { mac: macOf(1) });
  const isTunnel = async () => ((await vf.receive([frame]))[0].packetType & PacketType.TUNNEL_MASK) !== 0;
  await expect(vf.port.set({ udpTunnelPorts })).rejects.toThrow("cannot set UDP tunnel ports");
  expect(await isTunnel()).toBe(false);
  await dcf.port.set({ udpTunnelPorts });
  expect(await isTunnel()).toBe(true);
});

test("ports that the package has no room for change nothing", async () => {
  const { isTunnel, set } = await open();
  await set(vxlan(4789));
  const many = Array.from({ length: 20 }, (_, index) => vxlan(5000 + index));
  await expect(set(...many)).rejects.toThrow(/the DDP package has room for \d+ ports/);
  expect([await isTunnel(4789), await isTunnel(5000)]).toEqual([true, false]);
});
