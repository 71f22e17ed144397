import { Burst, MAX_BURST, type Mbuf, mbuf, offload } from "@burstline/core";
import { OffloadFallback } from "@burstline/ethdev/internal";
import type { StageNode } from "@burstline/graph";
import { defineStage, objectArgs } from "@burstline/graph";
import { systemClock } from "@burstline/linux/internal";
import { generateClassifier } from "../filter/classifier.ts";
import { programOf } from "../filter/filter.ts";
import { stageKernels } from "../kernels.ts";
import { checked, edges, refuse } from "../options.ts";
import { CaptureFile } from "./capture-file.ts";
import { Direction, NO_PORT, packetBlockSize, writePacketBlock } from "./pcapng.ts";
import { MAX_RUN, Spool } from "./spool.ts";

interface CaptureArgs {
  readonly spool: number;
  readonly snapLength: number;
  readonly direction: number;
  readonly program: Int32Array | undefined;
}

function hasPending(burst: Burst): boolean {
  for (let index = 0; index < burst.count; index++) if (offload.isPending(burst.at(index))) return true;
  return false;
}

export const captureStage = defineStage({
  name: "capture",
  acceptsOffloads: true,
  args: objectArgs<CaptureArgs>(),
  counters: ["copied", "not-copied"],
  create({ args: { snapLength, direction, program, ...args }, ingress, egress, counters, pool, allocate }) {
    const spool = new Spool(args.spool);
    const port = (direction === Direction.in ? ingress : egress)?.port ?? NO_PORT;
    const [chosen, borrowed, settled] = [0, 1, 2].map(() => new Burst(MAX_BURST, allocate(4 * MAX_BURST)));
    const { writePacketBlocks } = stageKernels();
    let count = 0;
    let size = 0;

    const captured = (m: Mbuf): number => Math.min(mbuf.length(m), snapLength);
    const miss = (packets: number): void => {
      spool.addMissed(packets);
      counters["not-copied"].add(packets);
    };
    const copyChosen = (): void => {
      const start = spool.claim(size);
      if (start === 0) {
        miss(count);
      } else {
        if (!writePacketBlocks(chosen.table, count, start, snapLength, direction))
          for (let i = 0, at = start; i < count; i++)
            at = writePacketBlock(at, chosen.at(i), captured(chosen.at(i)), direction);
        // Not the stage's clock, which a test may have stopped: a capture has the time of day.
        spool.commit(start, size, port, systemClock.now());
        counters.copied.add(count);
      }
      count = size = 0;
    };
    const choose = (burst: Burst, index: number): void => {
      const blockSize = packetBlockSize(captured(burst.at(index)));
      if (size + blockSize > MAX_RUN) copyChosen();
      chosen.replace(count++, burst.at(index));
      size += blockSize;
    };
    const chooseAll = program ? generateClassifier([program], [choose, undefined]) : generateClassifier([], [choose]);
    const copyAll = (burst: Burst): void => {
      chooseAll(burst);
      if (count > 0) copyChosen();
    };

    const fallback = new OffloadFallback(pool);
    /** The file gets what a wire would carry, and the packets go on as they are. */
    const copySettled = (burst: Burst): void => {
      for (let index = 0; index < burst.count; index++) {
        mbuf.retain(burst.at(index));
        borrowed.push(burst.at(index));
      }
      while (borrowed.count > 0 && (fallback.move(borrowed, settled) || settled.count > 0)) {
        if (fallback.failed > 0) miss(fallback.failed);
        copyAll(settled);
        settled.free();
      }
      if (borrowed.count > 0) miss(borrowed.count);
      borrowed.free();
    };

    return (burst) => {
      if (!program && spool.isFull) miss(burst.count);
      else if (hasPending(burst)) copySettled(burst);
      else copyAll(burst);
    };
  },
});

interface CaptureOptions {
  readonly file: CaptureFile;
  /** One of tcpdump's expressions, for the packets to copy. All of them go on. */
  readonly filter?: string;
  /** Records the packets as received on the stream's port, the default, or as sent on the one that `to` leads to. */
  readonly direction?: "in" | "out";
  readonly to: string;
}

/** Copies the packets that pass to a file. If the file cannot keep up it loses copies, and traffic never waits. */
export function capture(options: CaptureOptions): StageNode {
  return checked("capture", options, ["file", "filter", "direction", "to"], () => {
    const { file, filter, direction = "in", to } = options;
    if (!(file instanceof CaptureFile)) refuse('file must be a CaptureFile: keep("tap", () => new CaptureFile(path))');
    if (direction !== "in" && direction !== "out") refuse('direction must be "in" or "out"');
    const args: CaptureArgs = {
      spool: file.spoolAddress,
      snapLength: file.snapLength,
      direction: Direction[direction],
      program: filter === undefined ? undefined : programOf("filter", filter),
    };
    return { stage: captureStage, args, to: edges(to) };
  });
}
