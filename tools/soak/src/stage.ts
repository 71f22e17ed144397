// The stage that testpmd runs in the soak. It misbehaves as it is told to.
import { defineArgs, oneOf } from "@burstline/config";
import { arena, type Mbuf } from "@burstline/core";
import { defineStage } from "@burstline/pipeline";

const ACTS = ["pass", "hoard", "throw", "chatter", "await", "exit", "hang", "gorge", "measure"] as const;

export default defineStage({
  name: "soak",
  args: defineArgs({ act: oneOf({ values: ACTS, default: "pass" }) }),
  drops: ["hoarded"],
  create({ args: { act }, drops, discard, onDrain, ingress }) {
    const hoard: Mbuf[] = [];
    onDrain(() => {
      for (const m of hoard.splice(0)) discard(m, drops.hoarded);
    });
    if (act === "measure" && ingress?.port === 0) console.log(`arena=${arena.bytesInUse()}`);
    if (act === "await") return async () => {};
    const eaten: number[][] = [];
    // Not at once, so that the reload has answered.
    const fatalFrom = performance.now() + 1000;
    let bursts = 0;
    return (burst) => {
      burst.swapMacs();
      if (act === "hoard") for (let index = 0; index < burst.count; index++) hoard.push(burst.take(index));
      if (++bursts < 1000 || act === "pass") return;
      if (act === "throw" && bursts % 1000 === 0) throw new Error("as it was told to");
      if (act === "chatter" && bursts % 16 === 0) console.log("chatter ".repeat(16));
      if (performance.now() < fatalFrom) return;
      while (act === "gorge") eaten.push(Array(100_000).fill(bursts));
      if (act === "exit") process.exit(3);
      while (act === "hang");
    };
  },
});
