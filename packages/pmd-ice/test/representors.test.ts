import { RxOffload } from "@burstline/ethdev";
import { EFFORT } from "@burstline/harness";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parseRepresentors } from "../src/arguments/representor.ts";
import { startPort, until } from "./rig.js";
import { frame, guests, heard, macOf, sent, startFunctions } from "./vf-rig.js";

const [VF0, VF1, VF2] = [0, 1, 2].map((id) => `0000:18:01.${id}`);
const card = () => `${guests("", "", "")},trust=0`;
const [hit, miss] = [53, 54].map((destinationPort) => frame("02:00:00:00:BB:02", macOf(1), { destinationPort }));
const rule = (type, port) => ({
  pattern: [{ type: "ipv4" }, { type: "udp", spec: { dst: 53 } }],
  actions: [{ type, port }],
});

test.each([
  ["1", [1]],
  ["[1-3]", [1, 2, 3]],
  ["vf[3,1-2,2]", [3, 1, 2]],
  ["vf2-3", [2, 3]],
  ["pf0vf[1,2]", [1, 2]],
  ["c0pf0vf1", [1]],
])("representor=%s", (text, ids) => {
  expect(parseRepresentors(text)).toEqual(ids);
});

test.each(["", "[]", "[1", "[1,]", "3-1", "1-2-3", "256", "vf", "sf1", "pf0", "pf12", "c0vf1", "x"])(
  "representor=%s is refused",
  (text) => expect(() => parseRepresentors(text)).toThrow(expect.objectContaining({ code: expect.any(String) })),
);

test("any text gives ids or a coded error", () => {
  const parts = fc.array(fc.constantFrom("c", "pf", "vf", "sf", "[", "]", ",", "-", "1", "20", "99999"));
  const isSound = (words) => {
    try {
      return parseRepresentors(words.join("")).every((id) => id >= 0 && id < 256);
    } catch (error) {
      return ["EINVAL", "ERANGE", "ENOTSUP"].includes(error.code);
    }
  };
  fc.assert(fc.property(parts, isSound), { numRuns: 500 * EFFORT });
});

test("rules name a VF by the port that represents it, and the DCF by its own", async () => {
  const all = await startFunctions(card(), [`${VF0},cap=dcf,representor=[2,1]`, VF1, VF2]);
  const [{ port: dcf, bus }] = all;
  const [second, first] = dcf.representors;
  expect([dcf, second, first, all[1].port].map(({ id }) => id - dcf.id)).toEqual([0, 1, 2, 3]);
  expect(second).toMatchObject({
    name: `net_${VF0}_representor_2`,
    driverName: "net_ice_dcf",
    switchInfo: { name: VF0, domainId: 0, portId: 2 },
  });
  for (const port of [dcf.id, all[2].port.id, 99])
    await expect(dcf.flows.create(rule("represented_port", port))).rejects.toThrow(`port ${port} is not one`);
  await expect(dcf.flows.create(rule("port_representor", first.id))).rejects.toThrow("the DCF's own port");

  await dcf.flows.create(rule("port_representor", dcf.id));
  expect(await heard(all, hit, miss)).toEqual([[hit], [miss], []]);
  await dcf.flows.flush();
  await dcf.flows.create(rule("represented_port", second.id));
  expect(await heard(all, hit, miss)).toEqual([[], [miss], [hit]]);

  await second.close();
  await bus.modelled(VF0).reset();
  await until(() => dcf.xstats().resets > 0 && dcf.link.up);
  expect(await heard(all, hit, miss)).toEqual([[], [miss], [hit]]);
});

test("a representor carries nothing, and closes with the DCF", async () => {
  const [dcf] = await startFunctions(card(), [`${VF0},cap=dcf,representor=vf1`]);
  const [port] = dcf.port.representors;
  expect(port.link.up).toBe(false);
  const representor = await startPort(dcf, port);
  expect(port.link.up).toBe(true);
  await heard([dcf], hit);
  expect(await representor.receive([], 0)).toEqual([]);
  await dcf.port.close();
  expect(port.state).toBe("closed");

  for (const [ids, reason] of [
    ["[1-3]", "VF ID 3 is out of range (0 ~ 2)"],
    ["0", "the DCF's own"],
  ])
    await expect(dcf.ports.attach(`${VF0},cap=dcf,representor=${ids}`)).rejects.toThrow(reason);
  expect(await dcf.ports.attachAll(`${VF0},cap=dcf,representor=[1,2]`)).toHaveLength(3);
});

describe("a representor sets its VF's outer tags", () => {
  const FAR = "02:00:00:00:BB:02";
  const toVf = (...tags) => frame(FAR, macOf(1), { tags });
  const fromVf = (...tags) => frame(macOf(1), FAR, { tags });

  async function open(mode = "double") {
    const [dcf, vf] = await startFunctions(`${card()},vlan_mode=${mode}`, [`${VF0},cap=dcf,representor=1`, VF1]);
    const [representor] = dcf.port.representors;
    /** Each change resets the VF. */
    async function set(changes) {
      const { resets } = vf.port.xstats();
      await representor.set(changes);
      await until(() => vf.port.xstats().resets > resets && vf.port.link.up);
    }
    return { vf, representor, set };
  }

  test("a port VLAN, which the VF never sees", async () => {
    const { vf, representor, set } = await open();
    await set({ portVlan: 24 });
    await set({ vlanTpids: { outer: 0x88a8, inner: 0x8100 } });
    await expect(representor.set({ vlanOffloads: RxOffload.VLAN_STRIP })).rejects.toThrow("not both");
    const misses = [toVf(), toVf([0x8100, 24]), toVf([0x88a8, 25])];
    const [packet] = await vf.receive([...misses, toVf([0x88a8, 24], [0x8100, 7])], 1);
    expect(packet.bytes).toEqual(toVf([0x8100, 7]));
    const [left] = await vf.send(vf.pool.fromBytes(fromVf()), 1);
    expect(Buffer.from(left)).toEqual(fromVf([0x88a8, 24]));
    await set({ portVlan: 0 });
    expect(await sent(vf, fromVf())).toEqual([fromVf()]);
  });

  test("stripping, which comes back after a reset of the VF", async () => {
    const { vf, set } = await open();
    const strips = async () => (await heard([vf], toVf([0x8100, 9]))).flat().some((bytes) => bytes.equals(toVf()));
    expect(await strips()).toBe(false);
    await set({ vlanOffloads: RxOffload.VLAN_STRIP });
    expect(await strips()).toBe(true);
    await vf.bus.modelled(VF1).reset();
    await until(async () => {
      vf.inject([toVf([0x8100, 9])]);
      return (await vf.receive([], 0)).some(({ bytes }) => bytes.equals(toVf()));
    });
  });

  test("but not in single VLAN mode", async () => {
    const { representor } = await open("single");
    await expect(representor.set({ portVlan: 24 })).rejects.toThrow("double VLAN mode");
  });
});
