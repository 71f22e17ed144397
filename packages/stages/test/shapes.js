// Stages that give the next one its packets in awkward forms.
import { mbuf } from "@burstline/core";
import { defineStage } from "@burstline/pipeline";
import { testRun } from "@burstline/pipeline/testing";
import { expect } from "vitest";

const reshaping = (reshape) =>
  defineStage({
    name: "reshape",
    create: (context) => (burst) => {
      for (let i = 0; i < burst.count; i++) burst.replace(i, reshape(burst.at(i), context));
    },
  });

const cutAt = (...cuts) =>
  reshaping((m, { pool }) => {
    const bytes = mbuf.toBytes(m);
    const [head, ...rest] = [0, ...cuts].map((from, i) => pool.fromBytes(bytes.subarray(from, cuts[i])));
    for (const tail of rest) mbuf.chain(head, tail);
    mbuf.free(m);
    return head;
  });

/** The other holder looks at its packet again after the stage under test has run. */
function sharing(share) {
  return defineStage({
    name: "share",
    create({ pool, onDrain }) {
      const held = [];
      onDrain(() => {
        for (const [m, bytes] of held.splice(0)) {
          const now = mbuf.toBytes(m);
          mbuf.free(m);
          if (Buffer.compare(now, bytes) !== 0) throw new Error("a shared packet was changed");
        }
      });
      return (burst) => {
        for (let i = 0; i < burst.count; i++) {
          held.push([burst.at(i), mbuf.toBytes(burst.at(i))]);
          burst.replace(i, share(burst.at(i), pool));
        }
      };
    },
  });
}

const retain = (m) => {
  mbuf.retain(m);
  return m;
};

export const setting = (change) =>
  reshaping((m) => {
    change(m);
    return m;
  });

const SHAPES = {
  "a chain that splits the headers": cutAt(1, 13, 13, 17, 45),
  "a chain that splits the payload": cutAt(400),
  "a clone": sharing((m, pool) => pool.clone(m)),
  "a second reference": sharing(retain),
  "no headroom": reshaping((m, { pool }) => {
    const full = pool.allocate(0);
    mbuf.prepend(full, mbuf.headroom(full));
    const bytes = mbuf.toBytes(m);
    const front = Math.min(bytes.length, mbuf.length(full));
    mbuf.trim(full, mbuf.length(full) - front);
    mbuf.read(m, 0, front, mbuf.data(full));
    mbuf.chain(full, pool.fromBytes(bytes.subarray(front)));
    mbuf.free(m);
    return full;
  }),
};

const fate = ({ outputs, dropped }) => ({
  outputs: Object.entries(outputs).map(([exit, frames]) => [exit, frames.map((each) => each.toString("hex"))]),
  dropped: dropped.map(({ reason }) => reason),
});

/** Runs a node whose edges are exits, and checks that the form of the mbufs makes no difference. */
export async function runInEveryShape(node, frames, options) {
  const after = (stage) => testRun({ first: { stage, to: "subject" }, subject: node }, frames, options);
  const plain = await after(setting(() => {}));
  for (const [shape, stage] of Object.entries(SHAPES)) expect(fate(await after(stage)), shape).toEqual(fate(plain));
  return plain;
}

/** Runs a node on shared packets, while the pool has no mbuf left for a copy. */
export function runWithEmptyPool(node, frames) {
  const hog = defineStage({
    name: "hog",
    create({ pool, onDrain }) {
      const held = [];
      onDrain(() => held.splice(0).forEach(mbuf.free));
      return (burst) => {
        for (let i = 0; i < burst.count; i++) held.push(retain(burst.at(i)));
        for (let m = pool.allocate(); m !== 0; m = pool.allocate()) held.push(m);
      };
    },
  });
  return testRun({ hog: { stage: hog, to: "subject" }, subject: node }, frames);
}

export const reasons = ({ dropped }) => dropped.map(({ reason }) => reason);

/** Every start of each frame, from none of it to all. */
export const truncations = (frames) =>
  frames.flatMap((each) => Array.from({ length: each.length + 1 }, (_, size) => each.subarray(0, size)));
