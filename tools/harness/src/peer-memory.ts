import { ftruncateSync } from "node:fs";

interface Kit {
  bindLibc(prototypes: { memfd: string }): { memfd(name: string, flags: number): number };
  readonly PeerMemory: {
    new (fd: number, offset: number, length: number, lost: () => void): { close(): void };
    guardMainThread(): void;
  };
}

/** For tests that count descriptors, since that thread keeps its own. It takes what `@burstline/linux/kit` exports. */
export async function startRescuerThread({ bindLibc, PeerMemory }: Kit): Promise<void> {
  const fd = bindLibc({ memfd: "int memfd_create(const char *, unsigned int)" }).memfd("bait", 0);
  ftruncateSync(fd, 1);
  await new Promise<void>((resolve) => {
    const memory = new PeerMemory(fd, 0, 1, () => resolve(memory.close()));
    PeerMemory.guardMainThread();
    ftruncateSync(fd, 0);
  });
}
