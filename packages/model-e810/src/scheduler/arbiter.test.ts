import { expect, test } from "vitest";
import { Arbiter, Share } from "./arbiter.ts";
import { RateLimit } from "./rate-limit.ts";

/** A seeded tree of some layers, and each queue's due part of the wire. */
function grow(seed) {
  let state = seed;
  const below = (limit) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % limit;
  };
  const branch = (share, due, layers) => {
    if (layers === 0) return [{ share, due, size: 60 + below(1500), sent: 0 }];
    const children = Array.from({ length: 1 + below(3) }, () =>
      Object.assign(new Share(share), { weight: 1 + below(9) }),
    );
    const total = children.reduce((sum, { weight }) => sum + weight, 0);
    return children.flatMap((child) => branch(child, (due * child.weight) / total, layers - 1));
  };
  const root = new Share();
  return { arbiter: new Arbiter(root), queues: branch(root, 1, 1 + below(4)) };
}

/** Returns each queue's part of the bytes. */
function run(arbiter, queues) {
  for (const queue of queues) queue.sent = 0;
  for (let round = 0; round < 500; round++) {
    arbiter.begin(0);
    for (const queue of queues) arbiter.offer(queue);
    for (let turn = 0; turn < 20; turn++) {
      const queue = arbiter.next();
      queue.sent += queue.size;
      arbiter.charge(queue, queue.size);
    }
  }
  const total = queues.reduce((sum, { sent }) => sum + sent, 0);
  return queues.map(({ sent }) => sent / total);
}

const SEEDS = Array.from({ length: 25 }, (_, index) => 1000 + index);

test("in any tree each queue gets its due, and time spent idle earns it no more", () => {
  for (const seed of SEEDS) {
    const { arbiter, queues } = grow(seed);
    run(arbiter, queues.slice(0, Math.ceil(queues.length / 2)));
    expect(run(arbiter, queues), `seed ${seed}`).toEqual(queues.map(({ due }) => expect.closeTo(due, 2)));
  }
});

test("each queue is chosen once if all are withdrawn in turn", () => {
  for (const seed of SEEDS) {
    const { arbiter, queues } = grow(seed);
    const chosen = [];
    arbiter.begin(0);
    for (const queue of queues) arbiter.offer(queue);
    for (let queue = arbiter.next(); queue && chosen.length <= queues.length; queue = arbiter.next()) {
      chosen.push(queues.indexOf(queue));
      arbiter.withdraw(queue);
    }
    expect(chosen.sort((one, other) => one - other)).toEqual([...queues.keys()]);
  }
});

/**
 * Each queue's megabytes in a second, on a wire of 10 MB/s whose thread wakes at uneven times. A node is the fields of
 * its share, with rates in MB/s, and its children.
 */
function megabytes(tree) {
  const queues = [];
  const grow = ({ children, peak, committed, ...fields }, parent) => {
    const limit = (rate) => rate && new RateLimit(rate * 1e6);
    const share = Object.assign(new Share(parent), fields, { peak: limit(peak), committed: limit(committed) });
    for (const child of children ?? []) grow(child, share);
    if (!children) queues.push({ share, size: 64 + 400 * queues.length, sent: 0 });
    return share;
  };
  const arbiter = new Arbiter(grow(tree));
  for (let now = 0, step = 0, room = 0; now < 2000; now += step) {
    step = 0.1 + ((7 * now) % 4);
    room = Math.min(room, 0) + 1e4 * step;
    arbiter.begin(now);
    for (const queue of queues) arbiter.offer(queue);
    for (let queue = arbiter.next(); queue && room > 0; queue = arbiter.next()) {
      room -= queue.size;
      if (now >= 1000) queue.sent += queue.size;
      arbiter.charge(queue, queue.size);
    }
  }
  return queues.map(({ sent }) => sent / 1e6);
}

test("a shared limit is one bucket", () => {
  const shared = new RateLimit(3e6);
  const [first, second] = megabytes({ children: [{ shared }, { shared }, {}] });
  expect([first + second, first / second]).toEqual([expect.closeTo(3, 1), expect.closeTo(1, 0)]);
});

test.each([
  ["a peak leaves the rest to the others", { children: [{ peak: 2 }, {}, { peak: 7 }] }, [2, 4, 4]],
  ["a limit on the root holds", { peak: 4, children: [{ weight: 1 }, { weight: 3 }] }, [1, 3]],
  ["a higher rank sends first", { children: [{ rank: 7, peak: 3 }, { rank: 5 }, {}] }, [3, 7, 0]],
  [
    "those of one rank share by weight",
    {
      children: [
        { rank: 7, peak: 2 },
        { rank: 3, weight: 1 },
        { rank: 3, weight: 3 },
      ],
    },
    [2, 2, 6],
  ],
  ["a committed rate goes ahead of any rank", { children: [{ rank: 7 }, { committed: 1 }] }, [9, 1]],
  ["a committed rate counts toward the peak", { children: [{ committed: 2, peak: 3 }, {}] }, [3, 7]],
  ["a group's limit is divided below it", { children: [{ peak: 3, children: [{ peak: 1 }, {}] }, {}] }, [1, 2, 7]],
])("%s, within two percent over a second", (_, tree, due) => {
  for (const [index, rate] of megabytes(tree).entries())
    expect(Math.abs(rate - due[index]), `queue ${index} has ${rate}`).toBeLessThanOrEqual(0.02 * due[index]);
});
