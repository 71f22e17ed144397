import { expect, test } from "vitest";
import { Arbiter, Share } from "./arbiter.ts";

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
  return { arbiter: new Arbiter(root, root), queues: branch(root, 1, 1 + below(4)) };
}

/** Returns each queue's part of the bytes. */
function run(arbiter, queues) {
  for (const queue of queues) queue.sent = 0;
  for (let round = 0; round < 500; round++) {
    arbiter.begin();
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
    arbiter.begin();
    for (const queue of queues) arbiter.offer(queue);
    for (let queue = arbiter.next(); queue && chosen.length <= queues.length; queue = arbiter.next()) {
      chosen.push(queues.indexOf(queue));
      arbiter.withdraw(queue);
    }
    expect(chosen.sort((one, other) => one - other)).toEqual([...queues.keys()]);
  }
});
