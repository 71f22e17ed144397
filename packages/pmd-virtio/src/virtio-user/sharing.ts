// All that a back end is given: one file of memory, and two event descriptors for each ring.
import { mapIntoArena, unmapFromArena } from "@burstline/linux";
import { memoryFile, pageSize, SharedEvent, sys } from "@burstline/linux/kit";
import type { SharedMemory } from "../net/transport.ts";

export interface SharedFile extends SharedMemory {
  readonly fd: number;
}

/** Each start has a new file, so a back end that keeps an old one sees nothing more. */
export function shareFile(bytes: number): SharedFile {
  const length = Math.ceil(bytes / pageSize()) * pageSize();
  const fd = memoryFile.create("virtio-user", length);
  try {
    const range = mapIntoArena(fd, 0, length, "a virtio port's rings");
    const release = (): void => {
      unmapFromArena(range);
      sys.close(fd);
    };
    return { ...range, fd, release };
  } catch (error) {
    sys.close(fd);
    throw error;
  }
}

/** The descriptors of one start. */
export class Descriptors {
  private readonly all: number[] = [];

  keep(fd: number): number {
    this.all.push(fd);
    return fd;
  }

  newEvent(): number {
    return this.keep(SharedEvent.create());
  }

  close(): void {
    for (const fd of this.all.splice(0)) sys.close(fd);
  }
}
