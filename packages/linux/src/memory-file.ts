// From memfd_create(2) and fcntl(2).
import { checkCall } from "./errors.ts";
import { bindLibc } from "./libc.ts";
import { sys } from "./sys.ts";

const MFD_CLOEXEC = 1;
const MFD_ALLOW_SEALING = 2;
const F_ADD_SEALS = 1033;
const F_GET_SEALS = 1034;
const F_SEAL_SEAL = 1;
const F_SEAL_SHRINK = 2;
const F_SEAL_GROW = 4;
const TMPFS_MAGIC = 0x0102_1994;
const HUGETLBFS_MAGIC = 0x9584_58f6 | 0;
const STATFS_WORDS = 32;

const calls = bindLibc<{
  create(name: string, flags: number): number;
  truncate(fd: number, size: number): number;
  statfs(fd: number, result: Int32Array): number;
}>({
  create: "int memfd_create(const char *, unsigned int)",
  truncate: "int ftruncate(int, int64_t)",
  statfs: "int fstatfs(int, void *)",
});

/** Files that are only memory, to share with another process. */
export const memoryFile = {
  /** A file of zeros, whose size nobody can change. */
  create(name: string, size: number): number {
    const fd = checkCall(calls.create(name, MFD_CLOEXEC | MFD_ALLOW_SEALING), "make a memory file");
    try {
      checkCall(calls.truncate(fd, size), "size a memory file");
      checkCall(sys.fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL), "seal a memory file");
    } catch (error) {
      sys.close(fd);
      throw error;
    }
    return fd;
  },

  /** Whoever has mapped a file that shrinks gets SIGBUS when it touches the pages that went. */
  canShrink(fd: number): boolean {
    const seals = sys.fcntl(fd, F_GET_SEALS, 0);
    return seals < 0 || (seals & F_SEAL_SHRINK) === 0;
  },

  /** Undefined for anything but memory, such as a file on a disk, where a page may fail to come whatever the seals. */
  pagesOf(fd: number): "ordinary" | "huge" | undefined {
    const result = new Int32Array(STATFS_WORDS);
    if (calls.statfs(fd, result) < 0) return undefined;
    if (result[0] === TMPFS_MAGIC) return "ordinary";
    return result[0] === HUGETLBFS_MAGIC ? "huge" : undefined;
  },
} as const;
