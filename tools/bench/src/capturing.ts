// What a capture to a file costs forwarding. The file takes what it can, and traffic never waits for it.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder, Testpmd } from "@burstline/harness";
import { loopedCapture } from "./forwarding.ts";
import { type Case, type Figure, paired, rate } from "./race.ts";

async function shareWhileCapturing(): Promise<Figure> {
  const testpmd = await Testpmd.start(loopedCapture());
  const file = join(scratchFolder(), "out.pcapng");
  const capturing = async (): Promise<number> => {
    await testpmd.run(`capture 0 ${file}`);
    const measured = await rate(testpmd);
    await testpmd.run("capture stop 0");
    rmSync(file);
    return measured;
  };
  await capturing();
  return paired("Mpps", capturing, () => rate(testpmd));
}

export const capturingCases: Case[] = [
  {
    name: "io, looped capture, capturing to a file",
    peer: "not capturing",
    target: "0.4x",
    measure: shareWhileCapturing,
  },
];
