// The hierarchies are those of DTS's ice_enable_basic_hqos_on_pf plan.
import { readFileSync } from "node:fs";
import { scratchFolder } from "@burstline/harness";
import { Field, Register } from "@burstline/ice-registers";
import { mmio } from "@burstline/pci";
import { expect, test } from "vitest";
import { NARROW, sentShares } from "./congestion.js";
import { startCard, until } from "./rig.js";
import { commit, grow, rateOf, SLOW } from "./shaping.js";

const LIMIT = 1.01 * SLOW;

const start = (queues, options) =>
  startCard({ config: { rxQueues: 1, txQueues: queues }, pool: { count: 16_384 }, ...options });
const about = (shares) => shares.map((share) => expect.toSatisfy((value) => Math.abs(value - share) < 1, `${share}`));
const sharesOf = (card, queues) => sentShares(card, new Array(queues).fill(1000));

/** Each group is its options and its leaves', which are numbered in order. */
function tree(groups, port = {}) {
  let queue = 0;
  const children = groups.map(([options, ...leaves], index) => ({
    id: 700 + index,
    ...options,
    children: leaves.map((leaf) => ({ id: queue++, ...leaf })),
  }));
  return { id: 1000, ...port, children: [{ id: 900, children: [{ id: 800, children }] }] };
}

const WEIGHTED = [1, 2, 3, 4].map((weight) => ({ weight }));
const EQUAL = [{}, {}, {}, {}];

async function resetCore({ pci, port }) {
  const { resets } = port.xstats();
  mmio.write(pci.bar(0).address + Register.GLGEN_RTRIG, Field.GLGEN_RTRIG_CORER_M);
  await until(() => port.xstats().resets > resets && port.link.up);
}

test("groups and queues go by priority and then by weight, and each change is in force at once", async () => {
  const card = await start(8, NARROW);
  const { tm } = card.port;
  await commit(
    card,
    tree([
      [{}, ...WEIGHTED],
      [{}, ...EQUAL],
    ]),
  );
  expect(await sharesOf(card, 8)).toEqual(about([5, 10, 15, 20, 12.5, 12.5, 12.5, 12.5]));
  await tm.setNodeParent(701, { priority: 1 });
  expect(await sharesOf(card, 8)).toEqual(about([10, 20, 30, 40, 0, 0, 0, 0]));
  await tm.setNodeParent(701, { priority: 0, weight: 4 });
  await tm.setNodeParent(7, { priority: 7 });
  await tm.setNodeParent(3, { parent: 701, weight: 1 });
  expect(await sharesOf(card, 8)).toEqual(about([3.3, 6.7, 10, 20, 20, 20, 20, 0]));
  await tm.clear();
  expect(await sharesOf(card, 8)).toEqual(about(new Array(8).fill(12.5)));
});

test("more groups than a node has children keep their priorities and weights", async () => {
  const card = await start(10, NARROW);
  const groups = [{ priority: 1 }, ...new Array(8).fill({}), { weight: 2 }];
  await commit(card, tree(groups.map((options) => [options, {}])));
  expect(await sharesOf(card, 10)).toEqual(about([0, ...new Array(8).fill(10), 20]));
});

test("with five layers, a group may have more than eight queues", async () => {
  const card = await start(10, { ...NARROW, card: ",tx_balancing=1" });
  await commit(
    card,
    tree([
      [{ weight: 9 }, ...new Array(9).fill({})],
      [{ weight: 3 }, {}],
    ]),
  );
  expect(await sharesOf(card, 10)).toEqual(about([...new Array(9).fill(8.33), 25]));
});

test("a committed rate goes ahead of priority, and a queue that is left out comes last", async () => {
  const card = await start(3, NARROW);
  await commit(card, tree([[{}, { priority: 1 }, { priority: 7, committed: 10e9 }]]));
  expect(await sharesOf(card, 3)).toEqual([0, 100, 0]);
  expect(await sentShares(card, [1000, 0, 1000])).toEqual([100, 0, 0]);
});

test.each([
  ["queue", tree([[{}, { rate: SLOW }, {}]]), [0]],
  ["group", tree([[{ rate: SLOW }, {}, {}]]), [0, 1]],
  ["port", tree([[{}, {}]], { rate: SLOW }), [0, 1]],
])("a %s's limit holds from before the start, over a stop and a reset, and across classes", async (_, root, queues) => {
  const card = await start(2);
  const { port } = card;
  await port.stop();
  await commit(card, root);
  for (const disturb of [
    () => port.start(),
    () => port.stop().then(() => port.start()),
    () => resetCore(card),
    () => port.dcb.configure({ classOfPriority: [0, 0, 0, 0, 1, 1, 1, 1] }),
  ]) {
    await disturb();
    await until(() => port.link.up);
    expect(await rateOf(card, ...queues)).toBeLessThan(LIMIT);
  }
});

test("classes keep their shares, and the weights hold within each", async () => {
  const card = await start(4, NARROW);
  await commit(card, tree([[{}, ...WEIGHTED]]));
  await card.port.dcb.configure({ classOfPriority: [0, 0, 0, 0, 1, 1, 1, 1], shares: [30, 70, 0, 0, 0, 0, 0, 0] });
  expect(await sharesOf(card, 4)).toEqual(about([10, 20, 30, 40]));
});

test("a queue's own rate needs no hierarchy, restarts nothing, and leaves no profiles behind", async () => {
  const trace = `${scratchFolder()}/trace`;
  const card = await start(2, { ...NARROW, card: `,trace=${trace}` });
  const { tm } = card.port;
  for (let rate = 20; rate >= 3; rate--) await tm.setQueueRate(1, rate);
  expect(await rateOf(card, 1)).toBeLessThan(1.01 * 375_000);
  const count = (command) => readFileSync(trace, "utf8").split(command).length - 1;
  expect([count("ADD_RL_PROFILES"), count("REMOVE_RL_PROFILES"), count("DIS_TXQS")]).toEqual([18, 16, 0]);
  await tm.setQueueRate(1, 0);
  expect(await sharesOf(card, 2)).toEqual(about([50, 50]));
});

test("the model takes the profile of every rate from the least to the link's", async () => {
  const card = await start(1);
  const { tm } = card.port;
  await commit(card, tree([[{}, {}]]));
  for (let rate = 63_000; rate <= 12.5e9; rate = Math.round(1.7 * rate)) {
    await tm.addShaperProfile(rate % 1e9, { peak: { rate } });
    await expect(tm.setNodeShaper(0, rate % 1e9)).resolves.toBeUndefined();
  }
});

test("the root counts what the port has sent since the commit", async () => {
  const card = await start(1);
  await rateOf(card, 0);
  await commit(card, tree([[{}, {}]]));
  await rateOf(card, 0);
  expect([card.port.tm.stats(1000), card.port.tm.stats(0)]).toEqual([{ packets: 150, bytes: 150_000 }, {}]);
});

test("a refused hierarchy leaves the old one in force", async () => {
  const card = await start(9);
  const { tm } = card.port;
  await commit(card, tree([[{ rate: SLOW }, ...EQUAL, ...EQUAL]]));
  await tm.addShaperProfile(1, { peak: { rate: 1000 } });
  await expect(tm.setNodeShaper(700, 1)).rejects.toThrow("the card's least is 63000");
  await expect(tm.addNode(901, { parent: 1000 })).rejects.toThrow("too many TCs");
  await grow(tm, { id: 8 }, 700);
  await expect(tm.commit()).rejects.toThrow("queue group 700 has too many queues");
  expect(await rateOf(card, 0)).toBeLessThan(LIMIT);
});
