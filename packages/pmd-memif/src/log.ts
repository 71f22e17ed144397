import { LogType } from "@burstline/core";

const MAX_REMEMBERED = 32;
const SHORTEST_MEMORY_MS = 60_000;

export const log = new LogType("pmd.net.memif");

/** Warnings that a peer can cause again and again. Each is logged once, and then only at the debug level. */
export class Complaints {
  private readonly made = new Set<string>();
  private since = performance.now();

  make(message: string): void {
    const isNews = !this.made.has(message) && this.made.size < MAX_REMEMBERED;
    if (isNews) this.made.add(message);
    log.log(isNews ? "warning" : "debug", message);
  }

  /** Things have gone well, so the same trouble would be news again, unless it comes and goes quickly. */
  forget(): void {
    if (performance.now() - this.since < SHORTEST_MEMORY_MS) return;
    this.made.clear();
    this.since = performance.now();
  }
}
