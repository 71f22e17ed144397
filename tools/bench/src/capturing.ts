// What a capture to a file costs forwarding. The file takes what it can, and traffic never waits for it.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder, Testpmd } from "@burstline/harness";
import { loopedCapture } from "./forwarding.ts";
import { type Case, type Figure, paired, rate } from "./race.ts";

/** In Mpps: all that was forwarded, and the part of it that is in the file. */
async function whileCapturing(testpmd: Testpmd): Promise<{ forwarded: number; written: number }> {
  const file = join(scratchFolder(), "out.pcapng");
  await testpmd.run(`capture 0 ${file}`);
  const forwarded = await rate(testpmd);
  const report = await testpmd.run("capture stop 0");
  rmSync(file);
  const [written, missed] = (/(\d+) packets written, (\d+) missed/.exec(report) ?? []).slice(1).map(Number);
  return { forwarded, written: (forwarded * written) / (written + missed) };
}

async function measure(figure: "forwarded" | "written"): Promise<Figure> {
  const testpmd = await Testpmd.start(loopedCapture());
  await whileCapturing(testpmd);
  const bare = figure === "forwarded" ? () => rate(testpmd) : undefined;
  return paired("Mpps", async () => (await whileCapturing(testpmd))[figure], bare);
}

export const capturingCases: Case[] = [
  {
    name: "capturing to a file: forwarded",
    peer: "not capturing",
    target: "0.4x",
    measure: () => measure("forwarded"),
  },
  { name: "capturing to a file: written", measure: () => measure("written") },
];
