// A thread that touches a page which its file has lost gets SIGBUS. While Node has a listener for that, the thread tries
// the same instruction again and again, so the main thread can put other memory there and let it go on.
import { fstatSync, readSync } from "node:fs";
import { BurstlineError } from "@burstline/config";
import { checkCall } from "./errors.ts";
import { bindLibc, koffi } from "./libc.ts";
import {
  blankOut,
  mapElsewhere,
  mapIntoArena,
  mapOver,
  memoryPageSize,
  pageSize,
  pointerTo,
  type Range,
  unmapFromArena,
} from "./memory.ts";
import { memoryFile } from "./memory-file.ts";
import { Rescuer } from "./rescuer.ts";
import { sys } from "./sys.ts";

/** Signals that are this far apart have different causes. */
const QUIET_MS = 100;
const CHECK_EVERY_MS = 5;
/** Longer than it takes to work off the signals of a fault that has been mended. */
const PATIENCE_MS = 500;

const signals = { first: 0, last: Number.NEGATIVE_INFINITY };

let rescuer: Rescuer | undefined;
let lastId = 0;

const calls = bindLibc<{ munmap(address: bigint, length: number): number }>({ munmap: "int munmap(void *, size_t)" });

/** A part of a file in memory that another process owns, of any size. That process cannot end this one by shrinking it. */
export class PeerMemory {
  private static readonly guarded = new Set<PeerMemory>();

  /** Where its first byte lies in this process, outside the arena. */
  readonly pointer: number;
  readonly length: number;
  readonly pageSize: number;
  private readonly fd: number;
  private readonly offset: number;
  private readonly lost: () => void;
  private readonly mapping: Range;
  private readonly windows: Range[] = [];
  private readonly id = ++lastId;
  private readonly hold = new Int32Array(new SharedArrayBuffer(4));
  private isLost = false;

  /** Lets a thread read and write at a `pointer`, for as long as the memory is open. At most 2 GB. */
  static view(pointer: number, length: number): ArrayBuffer {
    return koffi().view(BigInt(pointer), length);
  }

  /**
   * The main thread calls this before it touches such memory itself. If a file can shrink, that starts a thread, which
   * then frees it within about 50 ms. Nothing can free it from a huge page that is missing in the middle of a file.
   */
  static guardMainThread(): void {
    const { guarded } = PeerMemory;
    if (rescuer || guarded.size === 0) return;
    rescuer = new Rescuer(
      (id) => [...guarded].find((memory) => memory.id === id)?.lose(),
      () => {
        rescuer = undefined;
        for (const memory of guarded) memory.lose();
      },
    );
    for (const memory of guarded) memory.tellRescuer();
  }

  /** Gives up, now, the memory of each file that has shrunk. For the main thread. */
  static checkSizes(): void {
    for (const memory of PeerMemory.guarded)
      if (fstatSync(memory.fd).size < memory.offset + memory.length) memory.lose();
  }

  /** A huge page can also be missing from the middle of a file, and nothing tells which. Then all that could be are lost. */
  private static rescue(this: void): void {
    const [{ guarded }, now] = [PeerMemory, performance.now()];
    if (now - signals.last > QUIET_MS) signals.first = now;
    // Thousands pile up during one fault, and must be over quickly.
    if (now - signals.last < CHECK_EVERY_MS) return;
    signals.last = now;
    PeerMemory.checkSizes();
    if (now - signals.first < PATIENCE_MS) return;
    signals.first = now;
    if (guarded.size === 0) process.off("SIGBUS", PeerMemory.rescue);
    for (const memory of guarded) memory.lose();
  }

  /**
   * For the main thread. It takes over the descriptor, unless it throws. If pages go missing, all of it becomes zeros
   * that the peer cannot see, and `lost` is called.
   */
  constructor(fd: number, offset: number, length: number, lost: () => void) {
    const page = memoryPageSize(fd);
    if (page === undefined)
      throw new BurstlineError("EINVAL", "its file is not in memory: use a memfd, tmpfs or hugetlbfs");
    const { size } = fstatSync(fd);
    if (length <= 0 || offset + length > Math.min(size, Number.MAX_SAFE_INTEGER))
      throw new BurstlineError("EINVAL", `it has ${length} bytes from offset ${offset}, in a file of ${size}`);
    [this.fd, this.offset, this.length, this.pageSize, this.lost] = [fd, offset, length, page, lost];
    const pages = this.pagesOf(0, length);
    this.mapping = { address: mapElsewhere(fd, pages.address, pages.length), length: pages.length };
    this.pointer = this.mapping.address + (offset % page);
    if (page === pageSize() && !memoryFile.canShrink(fd) && fstatSync(fd).size >= size) return;
    PeerMemory.guarded.add(this);
    this.tellRescuer();
    if (!process.listeners("SIGBUS").includes(PeerMemory.rescue)) process.on("SIGBUS", PeerMemory.rescue);
  }

  /** Shows a part in the arena too, until `close`, and gives its address there. */
  layIntoArena(at: number, length: number): number {
    if (this.isLost) throw new BurstlineError("EIO", "the peer has taken its memory away");
    const pages = this.pagesOf(at, length);
    const window = mapIntoArena(this.fd, pages.address, pages.length, "a peer's memory");
    this.windows.push(window);
    this.tellRescuer();
    return window.address + this.offset + at - pages.address;
  }

  /** Safe on the main thread. What is missing reads as zeros. */
  read(at: number, length: number): Buffer {
    const bytes = Buffer.alloc(length);
    readSync(this.fd, bytes, 0, length, this.offset + at);
    return bytes;
  }

  /** No thread may be using it. */
  close(): void {
    this.stopGuarding();
    for (const window of this.windows.splice(0)) unmapFromArena(window);
    checkCall(calls.munmap(BigInt(this.mapping.address), this.mapping.length), "unmap a peer's memory");
    sys.close(this.fd);
  }

  /** In the file. */
  private pagesOf(at: number, length: number): Range {
    const [start, page] = [this.offset + at, this.pageSize];
    const address = start - (start % page);
    return { address, length: Math.ceil((start + length - address) / page) * page };
  }

  private tellRescuer(): void {
    if (!rescuer || !PeerMemory.guarded.has(this)) return;
    const { id, fd, hold, mapping } = this;
    const mappings = this.windows.map(({ address, length }) => ({ pointer: pointerTo(address), length }));
    mappings.push({ pointer: BigInt(mapping.address), length: mapping.length });
    rescuer.watch({ id, fd, hold, mappings, leastSize: this.offset + this.length });
  }

  private stopGuarding(): void {
    PeerMemory.guarded.delete(this);
    Rescuer.withdraw(this.hold);
  }

  private lose(): void {
    this.isLost = true;
    this.stopGuarding();
    blankOut(BigInt(this.mapping.address), this.mapping.length);
    for (const window of this.windows) mapOver(window, undefined);
    this.lost();
  }
}
