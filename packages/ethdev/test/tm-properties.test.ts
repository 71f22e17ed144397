import { EFFORT } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";
import { expectNear, Rig, ROOT } from "./tm-rig.js";

const QUEUES = 3;
const FIRST_NAMED = 10;
const MB = 1e6;

const common = {
  priority: fc.constantFrom(0, 0, 0, 1),
  weight: fc.integer({ min: 1, max: 4 }),
  peak: fc.option(fc.integer({ min: 0.5 * MB, max: 6 * MB }), { nil: undefined, freq: 2 }),
};
const leaves = fc.record({ ...common, queue: fc.nat(QUEUES - 1), size: fc.integer({ min: 400, max: 1514 }) });
const branches = (child) => fc.array(child, { minLength: 1, maxLength: 3 });
const above = (child) => fc.oneof(leaves, fc.record({ ...common, children: branches(child) }));
const trees = fc.record({ peak: fc.integer({ min: 2 * MB, max: 6 * MB }), children: branches(above(above(leaves))) });

/** Gives each node an id, and returns them all. */
async function commit(rig, root, extra = () => ({})) {
  const all = [];
  async function add(plan, parent) {
    const node = { ...plan, id: plan.children ? ROOT + all.length : FIRST_NAMED + all.length, parent };
    all.push(node);
    const { priority, weight, peak } = plan;
    const { committed, ...more } = extra(all.length);
    const shaperProfile = peak && (await rig.shaper(peak, { committed: { rate: committed ? peak >> 1 : 0 } }));
    const options = { parent, priority, weight, shaperProfile, ...more };
    await (plan.children ? rig.tm.addNode(node.id, options) : rig.tm.addLeaf(node.id, { ...options, named: true }));
    if (plan.children) node.children = [];
    for (const child of plan.children ?? []) node.children.push(await add(child, node.id));
    return node;
  }
  await add(root, undefined);
  await rig.tm.commit();
  return all;
}

const demand = ({ peak = Infinity, children }) =>
  Math.min(peak, children?.reduce((sum, child) => sum + demand(child), 0) ?? Infinity);

/** The oracle: the rate of each leaf if traffic were a fluid, and every leaf always had some. */
function pour(node, rate, rates = []) {
  if (!node.children) rates[node.id] = rate;
  let left = rate;
  for (const priority of [0, 1]) {
    const group = (node.children ?? []).filter((child) => child.priority === priority);
    let weights = group.reduce((sum, { weight }) => sum + weight, 0);
    for (const child of group.toSorted((a, b) => demand(a) / a.weight - demand(b) / b.weight)) {
      const share = Math.min(demand(child), (left * child.weight) / weights);
      pour(child, share, rates);
      left -= share;
      weights -= child.weight;
    }
  }
  return rates;
}

test(
  "in any tree, on any queues, each leaf gets what a fluid would, to 2% over a second",
  async () => {
    await fc.assert(
      fc.asyncProperty(trees, async (tree) => {
        const rig = await Rig.open(QUEUES);
        try {
          const all = await commit(rig, tree);
          const offers = all
            .filter((node) => !node.children)
            .map(({ id, queue, size }) => ({ leaf: id, queue, size, count: 16 }));
          // A bucket that is only a little too slow for its share takes a while to run dry.
          rig.run(400_000, offers, { step: 1000 });
          const [rates, expected] = [rig.run(1e6, offers, { step: 1000 }), pour(all[0], demand(all[0]))];
          for (const { leaf } of offers) expectNear(rates[leaf], expected[leaf], 0.02, 0.002 * tree.peak);
          expectNear(
            rates.reduce((sum, rate) => sum + rate),
            demand(all[0]),
            0.02,
          );
        } finally {
          await rig.close();
        }
      }),
      { numRuns: 30 * EFFORT },
    );
  },
  120_000 * EFFORT,
);

const pick = (list, number) => list[number % list.length];
const steps = fc.array(
  fc.record({
    kind: fc.constantFrom(
      ...Array(6).fill("offer"),
      "wait",
      "wait",
      "suspend",
      "rate",
      "move",
      "delete",
      "queue",
      "restart",
    ),
    which: fc.nat(1000),
    amount: fc.integer({ min: 1, max: 300 }),
  }),
  { minLength: 20, maxLength: 120 },
);

async function takeStep(rig, all, { kind, which, amount }) {
  const { id, children } = pick(all, which);
  const queue = amount % QUEUES;
  const exists = rig.tm.hierarchy.nodes.has(id);
  // A leaf that is deleted gives its packets to another, so what names it later is a new flow.
  const flow = 2 * (QUEUES * all.indexOf(pick(all, which)) + queue) + Number(exists);
  if (kind === "offer") rig.offer({ queue, leaf: id, flow, count: amount, size: 60 + which });
  if (kind === "wait") rig.run(50 * amount, [], { step: 1 + which, wire: amount });
  if (kind === "queue") await rig.tm.setQueueRate(queue, which % 2 ? amount : 0);
  if (kind === "restart") await rig.port.stop().then(() => rig.port.start());
  if (!exists) return;
  if (kind === "suspend") await (rig.tm.node(id).suspended ? rig.tm.resumeNode(id) : rig.tm.suspendNode(id));
  if (kind === "rate") await rig.tm.setNodeShaper(id, await rig.shaper(MB + 10_000 * amount));
  if (kind === "move" && id !== ROOT)
    await rig.tm.setNodeParent(id, { parent: ROOT, priority: which % 16, weight: amount });
  if (kind === "delete" && !children) await rig.tm.deleteNode(id);
}

test(
  "whatever is changed meanwhile, every packet that is taken leaves, in order and by its own queue, or is counted",
  async () => {
    await fc.assert(
      fc.asyncProperty(trees, steps, async (tree, steps) => {
        const rig = await Rig.open(QUEUES);
        try {
          await rig.tm.setSharedShaper(1, await rig.shaper(3 * MB));
          const all = await commit(rig, tree, (index) => ({
            committed: index % 2,
            sharedShapers: index % 3 ? [] : [1],
          }));
          for (const step of steps) {
            await takeStep(rig, all, step);
            const { txPackets, txErrors } = rig.port.stats();
            expect(txPackets + txErrors + rig.tm.heldPackets).toBe(rig.accepted);
          }
          for (const id of rig.tm.hierarchy.nodes.keys()) await rig.tm.resumeNode(id);
          for (let seconds = 0; seconds < 60 && rig.tm.heldPackets > 0; seconds++) rig.run(1e6, [], { step: 5000 });
          rig.run(3000);
          expect(rig.received + rig.port.stats().txErrors).toBe(rig.accepted);
        } finally {
          await rig.close();
        }
      }),
      { numRuns: 60 * EFFORT },
    );
  },
  120_000 * EFFORT,
);
