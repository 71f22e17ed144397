// A wire that takes frames only as fast as the test collects them is congested, whatever the machine's speed.
import { Burst } from "@burstline/core";
import { ipFrame } from "@burstline/harness";
import { onTestFinished } from "vitest";
import { until } from "./rig.js";

/** For `startCard`. */
export const NARROW = { wireFrames: 64 };
/** What the card takes from its queues before it has to choose: the wire's frames, and a burst. */
const AHEAD = NARROW.wireFrames + 32;
const BACKLOG = 800;

/** Returns a function that gives a queue as many of the frames as it takes now, and returns the others. */
export function feeder({ port, pool }) {
  const burst = new Burst(1);
  onTestFinished(() => burst.destroy());
  return async (id, frames) => {
    const queue = await port.openTx(id);
    for (const [index, frame] of frames.entries()) {
      burst.push(pool.fromBytes(frame));
      queue.transmit(burst);
      if (burst.free() > 0) return frames.slice(index);
    }
    return [];
  };
}

/** Each queue's percentage of the bytes that leave while all have a backlog. A size of 0 leaves a queue idle. */
export async function sentShares(card, sizes) {
  const feed = feeder(card);
  const framesOf = (id, size, count) =>
    new Array(count).fill(ipFrame({ mac: "02:00:00:00:77:77", payload: Buffer.alloc(size - 42, id) }));
  const before = card.port.xstats().tx_unicast_packets;
  await feed(0, framesOf(0, 60, AHEAD));
  await until(() => card.port.xstats().tx_unicast_packets === before + AHEAD);
  let count = AHEAD;
  for (const [id, size] of sizes.entries())
    if (size > 0) count += BACKLOG - (await feed(id, framesOf(id, size, BACKLOG))).length;
  const measured = (await card.collect(count)).slice(AHEAD, AHEAD + BACKLOG);
  const bytesOf = (frames) => frames.reduce((sum, { length }) => sum + length, 0);
  return sizes.map((_, id) => (100 * bytesOf(measured.filter((frame) => frame.at(-1) === id))) / bytesOf(measured));
}
