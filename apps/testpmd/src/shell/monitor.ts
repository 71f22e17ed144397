// On a terminal, `monitor` is a live view of what the command returns each time that it is run.
import type { Snapshot } from "@burstline/control";

export const isMonitor = (line: string): boolean => /^\s*monitor(\s+#.*)?\s*$/i.test(line);

export const hasTerminal = (): boolean => process.stdin.isTTY && process.stdout.isTTY;

/** Has the terminal until the user leaves the view. */
export async function showLive(measure: () => Promise<unknown>, signal: AbortSignal): Promise<void> {
  const { showMonitor } = await import("@burstline/control/monitor");
  async function* snapshots(): AsyncGenerator<Snapshot> {
    for (;;) yield (await measure()) as Snapshot;
  }
  await showMonitor(snapshots(), { input: process.stdin, output: process.stdout, signal });
}
