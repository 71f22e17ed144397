// A busy machine can make a queue slower than its limit, and never faster. So tests hold rates only to an upper bound.
import { ipFrame } from "@burstline/harness";
import { feeder } from "./congestion.js";

const FRAME = 1000;
const FRAMES = 150;
/** The card's burst, and a packet of debt. */
const AT_ONCE = 15 * 1024 + FRAME;

/** In bytes a second. It takes about a third of a second to measure. */
export const SLOW = 400_000;

/** The rate, in bytes a second, at which these queues together send a backlog. */
export async function rateOf(sender, ...queues) {
  const feed = feeder(sender);
  const frame = ipFrame({ mac: "02:00:00:00:77:77", payload: Buffer.alloc(FRAME - 42) });
  frame.set(Buffer.from(sender.port.settings.macAddress.replaceAll(":", ""), "hex"), 6);
  const start = performance.now();
  for (const id of queues) await feed(id, new Array(FRAMES / queues.length).fill(frame));
  await sender.collect(FRAMES);
  return (1000 * (FRAME * FRAMES - AT_ONCE)) / (performance.now() - start);
}

/** Adds a node with all below it. `rate` and `committed` make it a profile, and a node with no `children` is a leaf. */
export async function grow(tm, { id, rate, committed, children, ...options }, parent) {
  const shaperProfile = rate || committed ? id : undefined;
  if (rate || committed) await tm.addShaperProfile(id, { peak: { rate }, committed: { rate: committed } });
  await tm[children ? "addNode" : "addLeaf"](id, { parent, shaperProfile, ...options });
  for (const child of children ?? []) await grow(tm, child, id);
}

export async function commit({ port: { tm } }, root) {
  await tm.clear();
  await grow(tm, root);
  await tm.commit();
}
