// The hierarchies and refusals are those of DTS's ice_dcf_qos plan.
import { expect, test } from "vitest";
import { until } from "./rig.js";
import { commit, grow, rateOf, SLOW } from "./shaping.js";
import { frame, guests, macOf, startFunctions } from "./vf-rig.js";

const [PF, DCF, VF] = ["0000:18:00.0", "0000:18:01.0,cap=dcf", "0000:18:01.1"];
const LIMIT = 1.01 * SLOW;

/** Priority 3 is class 1, and priority 4 is class 2. */
async function start() {
  const card = `${guests("num-queues : 4", "num-queues : 4")},trust=0`;
  const [pf, dcf, vf] = await startFunctions(card, [PF, DCF, VF], { config: { rxQueues: 4, txQueues: 4 } });
  await pf.port.dcb.configure({ classOfPriority: [0, 0, 0, 1, 2, 0, 0, 0] });
  return { pf, dcf, vf };
}

/** Each class is its leaves, which are numbered in order. */
function tree(...classes) {
  let id = 0;
  const children = classes.map((leaves, index) => ({
    id: 900 - index,
    children: leaves.map((leaf) => ({ id: id++, ...leaf })),
  }));
  return { id: 1000, children };
}

async function resetVf(vf) {
  const { resets } = vf.port.xstats();
  await vf.bus.modelled(VF).reset();
  await until(() => vf.port.xstats().resets > resets && vf.port.link.up);
}

/** The peak that the PF tells the VF for its class 1. */
async function toldPeak({ port }) {
  await port.stop();
  await port.start();
  return port.tm.nodeCapabilities(899).shaperPrivateRateMax;
}

test("the DCF limits a VF in a class, whose queues the VF chooses, also after its reset", async () => {
  const { dcf, vf } = await start();
  await commit(dcf, tree([{}, {}], [{}, { rate: SLOW }], [{}, {}]));
  await commit(vf, tree([{}], [{}, {}], [{}]));
  const classQueues = async () => {
    const frames = [2, 3, 4].map((priority) =>
      frame("02:00:00:00:BB:02", macOf(1), { tags: [[0x8100, priority << 13]] }),
    );
    return (await vf.receive(frames)).map(({ queue }) => queue).sort();
  };
  for (let round = 0; round < 2; round++) {
    await until(async () => (await toldPeak(vf)) === SLOW);
    expect(await classQueues()).toEqual([0, expect.toBeOneOf([1, 2]), 3]);
    expect(await rateOf(vf, 1, 2)).toBeLessThan(LIMIT);
    await resetVf(vf);
  }
  await until(async () => (await toldPeak(vf)) === SLOW);
  await dcf.port.close();
  expect(await toldPeak(vf)).toBe(0);
});

test("a VF limits its queues by a hierarchy or by their own rates, and the DCF a whole class", async () => {
  const { pf, dcf, vf } = await start();
  await commit(vf, tree([{ rate: SLOW }, {}], [{}], [{}]));
  await vf.port.tm.setQueueRate(1, 3);
  await resetVf(vf);
  expect(await rateOf(vf, 0)).toBeLessThan(LIMIT);
  expect(await rateOf(vf, 1)).toBeLessThan(1.01 * 375_000);
  const classes = tree([{}, {}], [{}, {}], [{}, {}]);
  classes.children[2].rate = SLOW;
  await commit(dcf, classes);
  expect(await rateOf(pf, 3)).toBeLessThan(LIMIT);
});

test("the refusals of DPDK's drivers", async () => {
  const { dcf, vf } = await start();
  const both = (leaf) => [{}, leaf];
  for (const [sender, root, reason] of [
    [dcf, tree([{}, {}, {}]), "too many VSI for one TC"],
    [dcf, tree([], [], [], []), "too many TCs"],
    [dcf, tree(both({})), "Not all enabled TC nodes are set"],
    [dcf, tree(both({}), both({}), [{}]), "Not all VFs are binded to TC2"],
    [dcf, tree(both({ committed: 62_999 }), both({}), both({})), "the card's least is 63000"],
    [
      dcf,
      tree(both({ committed: 1e9, rate: 12e9 }), both({ rate: 12e9 }), both({})),
      "Total value of TC0 min bandwidth and other TCs' max bandwidth 104000000kbps should be less than port link speed 100000000kbps",
    ],
    [vf, tree([{}, {}], [{}, {}]), "Does not set VF vsi nodes to all TCs"],
    [vf, tree([{}], [{}], [{}]), "queue node is less than allocated queue pairs"],
    [vf, tree([{ weight: 2 }]), "weight must be 1"],
  ])
    await expect(commit(sender, root)).rejects.toThrow(reason);
});

test("under a PF that offers no QoS, a VF has the software scheduler", async () => {
  const [vf] = await startFunctions(`${guests("")},pf_driver=linux`, ["0000:18:01.0"]);
  await grow(vf.port.tm, tree([{ weight: 2 }]));
  expect(vf.port.tm.capabilities.namedLeavesSupported).toBe(true);
});

test("a slip in the settings of DCB or of a VF is refused, and not ignored", async () => {
  const { dcb, vfs } = (await start()).pf.port;
  await expect(dcb.configure({ classes: 4 })).rejects.toThrow('unknown member "classes"');
  await dcb.configure({ ...dcb.info, pfc: 8 });
  expect(dcb.info.pfc).toBe(8);
  await expect(vfs.set(1, { promiscuous: "off" })).rejects.toThrow("promiscuous: it must be a boolean");
  await expect(vfs.set(1, { vlanIds: 5 })).rejects.toThrow("vlanIds: it must be an array");
});
