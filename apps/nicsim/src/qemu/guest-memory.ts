import { fstatSync } from "node:fs";
import type { Dma } from "@burstline/emulator";
import { mapIntoArena, type Range, unmapFromArena } from "@burstline/linux";
import { sys } from "@burstline/linux/kit";

const WINDOW = 16 << 20;
/** Each window reaches so far into the next that any buffer lies whole in one. */
const OVERLAP = 2 << 20;
const MAX_WINDOWS = 24;
const LARGEST_DESCRIPTOR = 32;

/** A stretch of the guest's addresses, and where it lies in a file. */
interface Section {
  readonly fd: number;
  readonly start: number;
  readonly size: number;
  readonly offset: number;
}

interface MemoryFile {
  readonly fd: number;
  readonly size: number;
  readonly windows: Map<number, Window>;
}

interface Window extends Range {
  lastUse: number;
  /** A card may hold on to a descriptor until it writes it back, so these are the last to go. */
  hasDescriptors: boolean;
}

/** A guest's memory by its physical addresses. It can be larger than the arena, so only the parts in use are mapped. */
export class GuestMemory implements Dma {
  private readonly files = new Map<number, MemoryFile>();
  private sections: (Section & { readonly file: MemoryFile })[] = [];
  private uses = 0;

  /** QEMU sends all sections whenever anything in the guest's map changes. This takes over their descriptors. */
  update(sections: readonly Section[]): void {
    this.sections = sections.map((section) => {
      const { ino, size } = fstatSync(section.fd);
      const known = this.files.get(ino);
      const file = known ?? { fd: section.fd, size, windows: new Map() };
      if (known) sys.close(section.fd);
      this.files.set(ino, file);
      return { ...section, file };
    });
  }

  resolve(low: number, high: number, length: number): number {
    const address = (high >>> 0) * 2 ** 32 + (low >>> 0);
    if (length < 0 || length > OVERLAP) return 0;
    for (let index = 0; index < this.sections.length; index++) {
      const { start, size, offset, file } = this.sections[index];
      const inFile = offset + address - start;
      if (address < start || address + length > start + size || inFile + length > file.size) continue;
      const number = Math.floor(inFile / WINDOW);
      const window = file.windows.get(number) ?? this.map(file, number);
      window.lastUse = ++this.uses;
      window.hasDescriptors ||= length <= LARGEST_DESCRIPTOR;
      return window.address + (inFile % WINDOW);
    }
    return 0;
  }

  private map({ fd, size, windows }: MemoryFile, number: number): Window {
    this.makeRoom();
    const range = mapIntoArena(
      fd,
      number * WINDOW,
      Math.min(WINDOW + OVERLAP, size - number * WINDOW),
      "a guest's memory",
    );
    const window = { ...range, lastUse: 0, hasDescriptors: false };
    windows.set(number, window);
    return window;
  }

  private makeRoom(): void {
    const all = [...this.files.values()].flatMap(({ windows }) =>
      [...windows].map(([number, window]) => ({ ...window, forget: () => windows.delete(number) })),
    );
    if (all.length < MAX_WINDOWS) return;
    const rings = all.filter((each) => each.hasDescriptors).length;
    const [oldest] = all
      .filter((each) => each.hasDescriptors === rings > MAX_WINDOWS * 0.75)
      .sort((one, other) => one.lastUse - other.lastUse);
    oldest.forget();
    unmapFromArena(oldest);
  }
}
