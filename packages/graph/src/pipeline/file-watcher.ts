import { statSync } from "node:fs";

const LOOK_MS = 100;

function versionOf(path: string): string {
  try {
    const status = statSync(path, { bigint: true });
    // What is written to a pipe or a terminal has been read, and a reload would wait for more.
    if (status.isFIFO() || status.isCharacterDevice()) return "no file";
    return `${status.ino} ${status.size} ${status.mtimeNs} ${status.ctimeNs}`;
  } catch {
    return "unreadable";
  }
}

/** Some files, and how each was when it was added, which must be before it is read. */
export class Sources extends Set<string> {
  private readonly versions = new Map<string, string>();

  override add(path: string): this {
    this.versions.set(path, versionOf(path));
    return super.add(path);
  }

  /** Takes all as they are now. */
  refresh(): void {
    for (const path of this) this.add(path);
  }

  /** How the changed ones are now. It is empty if none has changed. */
  changes(): string {
    return [...this.versions]
      .flatMap(([path, version]) => (versionOf(path) === version ? [] : `${path} ${versionOf(path)}`))
      .join("\n");
  }
}

/**
 * Calls `changed` when files have changed and then stayed as they are for a moment. It looks at the files, since
 * notifications miss a folder that is replaced, a link that is bent and a network's file system. Returns its end.
 */
export function watchFiles(sources: Sources, changed: () => Promise<void>): () => void {
  let [seen, busy] = ["", false];
  const timer = setInterval(async () => {
    const before = seen;
    seen = busy ? "" : sources.changes();
    if (seen === "" || seen !== before) return;
    busy = true;
    await changed();
    busy = false;
  }, LOOK_MS).unref();
  return () => clearInterval(timer);
}
