import type { TracedPacket, TraceStep } from "@burstline/graph";
import { lines } from "./format.ts";

function whatHappened(step: TraceStep): string {
  if (step.kind === "left") return step.output === "out" ? "" : `: by ${step.output}`;
  if (step.kind === "dropped") return `: dropped, ${step.reason}`;
  return step.kind === "consumed" ? ": freed by the stage" : `: ${step.kind}`;
}

/** After the first step, only the headers that a step has changed. */
function showPacket({ number, steps, fate }: TracedPacket): string {
  let before: TraceStep | undefined;
  const rows = steps.flatMap((step, index) => {
    const { node, lcore, microseconds, length, headers = [] } = step;
    const moved = lcore === steps[index - 1]?.lcore ? "" : `, on lcore ${lcore}`;
    const resized = length !== undefined && length !== before?.length;
    const changed = headers.filter((header, layer) => resized || header !== before?.headers?.[layer]);
    if (length !== undefined) before = step;
    const title = `${node}${whatHappened(step)}${resized ? `, ${length} bytes` : ""}${moved}`;
    return [
      `  ${`+${microseconds} us`.padStart(10)}  ${title}`,
      ...changed.map((header) => `${" ".repeat(16)}${header}`),
    ];
  });
  return lines(`Packet ${number}: ${fate}`, rows, "");
}

export function showTrace(packets: readonly TracedPacket[]): string {
  return packets.length === 0 ? "No packet has been traced: see trace add" : lines(packets.map(showPacket));
}
