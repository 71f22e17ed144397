import { bool, defineArgs, randomMac, uint } from "@burstline/config";
import { arena } from "@burstline/core";
import { defineDriver } from "@burstline/ethdev";
import { queueRecipe } from "./recipes.ts";

const MAX_QUEUES = 1024;
const MAX_SEGMENT = 65536;

/** Receives endless frames and throws away what it is sent, with all the work on mbufs that a real port has. */
export const nullDriver = defineDriver({
  name: "net_null",
  aliases: ["eth_null"],
  args: defineArgs({
    size: uint({ min: 14, max: 65535, default: 64, help: "Length of each received frame" }),
    copy: bool({ default: false, help: "Copy each frame's bytes, as a real port would" }),
    "no-rx": bool({ default: false, help: "Receive nothing" }),
  }),
  probe({ args: { size, copy, "no-rx": noRx } }) {
    let frames: number[] = [];
    const purpose = "a null port's frames";
    return {
      capabilities: { maxRxQueues: MAX_QUEUES, maxTxQueues: MAX_QUEUES },
      settings: { macAddress: randomMac(), allMulticast: true },
      softwareOffloads: true,
      start({ tx }) {
        // All receive queues read the first. Each transmit queue writes to its own, so that lcores share no line.
        if (copy) frames = Array.from({ length: 1 + tx.length }, () => arena.allocate(MAX_SEGMENT, { purpose }));
      },
      stop() {
        for (const frame of frames.splice(0)) arena.free(frame);
      },
      rxQueue: (queue) => (noRx ? queueRecipe("noRx") : queueRecipe("nullRx", { queue, size, frame: frames[0] ?? 0 })),
      txQueue: (queue) => queueRecipe("nullTx", { queue, size, frame: frames[1 + queue.id] ?? 0 }),
    };
  },
});
