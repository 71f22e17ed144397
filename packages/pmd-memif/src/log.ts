import { LogType } from "@burstline/core";

const MAX_REMEMBERED = 32;
const SHORTEST_MEMORY_MS = 60_000;

export const log = new LogType("pmd.net.memif");

/** Warnings that a peer can cause again and again. Each is logged once, and then only at the debug level. */
export class RepeatedWarnings {
  private readonly logged = new Set<string>();
  private since = performance.now();

  log(message: string): void {
    const isNew = !this.logged.has(message) && this.logged.size < MAX_REMEMBERED;
    if (isNew) this.logged.add(message);
    log.log(isNew ? "warning" : "debug", message);
  }

  /** Things have gone well, so the same warning may be logged again, unless it comes and goes quickly. */
  forget(): void {
    if (performance.now() - this.since < SHORTEST_MEMORY_MS) return;
    this.logged.clear();
    this.since = performance.now();
  }
}
