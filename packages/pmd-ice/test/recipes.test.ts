import { ipFrame } from "@burstline/harness";
import { describe, expect, test } from "vitest";
import { ADDRESS, until } from "./rig.js";
import { frame, guests, heard, macOf, sent, startFunctions } from "./vf-rig.js";

const [DCF, VF1] = ["0000:18:01.0,cap=dcf", "0000:18:01.1"];
const PF = `${ADDRESS},pipeline-mode-support=1`;
const FAR = "02:00:00:00:BB:02";

/** Each mask takes a recipe of its own. */
const dropPort = (dst, mask = 0xffff) => ({
  pattern: [{ type: "eth" }, { type: "ipv4" }, { type: "udp", spec: { dst }, mask: { dst: mask } }],
  actions: [{ type: "drop" }],
});
const toPort = (destinationPort) => frame(FAR, macOf(1), { destinationPort });
const card = (nvm = "4.30") => `${guests("", "")},trust=0,nvm_version=${nvm}`;

test("a switch rule leaves alone what a function sends, to the wire or to another", async () => {
  const [pf, vf] = await startFunctions(card(), [PF, VF1]);
  await pf.port.flows.create(dropPort(53));
  const outward = ipFrame({ mac: FAR, destinationPort: 53 });
  expect(await sent(pf, outward, toPort(53))).toEqual([outward]);
  expect(await heard([vf], toPort(53), toPort(54))).toEqual([[toPort(53), toPort(54)]]);
});

describe.for([
  ["the PF", PF],
  ["the DCF", DCF],
])("%s", ([, device]) => {
  async function passing({ port }, rules) {
    for (const rule of rules) await port.flows.destroy((await port.flows.create(rule)).id);
  }
  const distinct = Array.from({ length: 60 }, (_, index) => dropPort(0, index + 1));

  test("gives recipes back where the firmware takes them", async () => {
    const [maker, vf] = await startFunctions(card(), [device, VF1]);
    await passing(maker, distinct);
    await maker.port.flows.create(dropPort(53));
    expect(await heard([vf], toPort(53), toPort(0))).toEqual([[toPort(0)]]);
  });

  test("uses them again where it does not, after a reset too", async () => {
    const [maker, vf] = await startFunctions(card("3.00"), [device, VF1]);
    await passing(maker, Array(60).fill(dropPort(53)));
    await expect(passing(maker, distinct)).rejects.toThrow("the switch has no room");
    await maker.port.flows.create(dropPort(53));
    await maker.bus.modelled(ADDRESS).reset();
    await until(() => [maker, vf].every(({ port }) => port.xstats().resets > 0 && port.link.up));
    expect(await heard([vf], toPort(53), toPort(0))).toEqual([[toPort(0)]]);
  });
});

test("a recipe that two functions use stays until both have left it", async () => {
  const [pf, dcf, vf] = await startFunctions(card(), [PF, DCF, VF1]);
  await pf.port.flows.create(dropPort(53));
  let mask = 1;
  await expect(async () => {
    for (;;) await pf.port.flows.create(dropPort(0, mask++ << 8));
  }).rejects.toThrow("the switch has no room");
  await dcf.port.flows.create(dropPort(0xff54));
  await pf.port.flows.flush();
  expect(await heard([vf], toPort(53), toPort(0xff54))).toEqual([[toPort(53)]]);
});

test("a rule may compare both addresses and ports of IPv6", async () => {
  const [dcf, vf] = await startFunctions(card(), [DCF, VF1]);
  const addresses = { src: "2001:db8::c612:1", dst: "2001:db8::c612:2" };
  await dcf.port.flows.create({
    pattern: [
      { type: "ipv6", spec: addresses },
      { type: "udp", spec: { src: 1000, dst: 2000 } },
    ],
    actions: [{ type: "drop" }],
  });
  const v6 = (options) => frame(FAR, macOf(1), { version: 6, ...options });
  const misses = [{ source: "198.19.0.1" }, { destination: "198.18.0.3" }, { sourcePort: 1 }, { destinationPort: 1 }];
  expect(await heard([vf], v6({}), ...misses.map(v6))).toEqual([misses.map(v6)]);
});
