// For an instruction that neither JavaScript nor Wasm has.
import { writeSync } from "node:fs";
import { sheltered } from "@burstline/core/internal";
import { checkCall } from "./errors.ts";
import { bindLibc, koffi, libc } from "./libc.ts";
import { memoryFile } from "./memory-file.ts";
import { sys } from "./sys.ts";

const READ_AND_EXECUTE = 0x5;
const MAP_PRIVATE = 0x2;

const calls = bindLibc<{
  mmap(address: null, length: number, protection: number, flags: number, fd: number, offset: number): number;
}>({ mmap: "intptr_t mmap(void *, size_t, int, int, int, int64_t)" });

export const machineCode = {
  /**
   * Gives a pointer, which lasts as long as the process. The code is mapped from a file as a library is, so its page is
   * never writable, and the kernel sees to the instruction cache.
   */
  load(name: string, code: NodeJS.ArrayBufferView): bigint {
    const fd = memoryFile.create(name, code.byteLength);
    try {
      writeSync(fd, code);
      const pointer = calls.mmap(null, code.byteLength, READ_AND_EXECUTE, MAP_PRIVATE, fd, 0);
      return BigInt(checkCall(pointer, `map ${name} as code`));
    } finally {
      sys.close(fd);
    }
  },

  /** For this thread. The code takes no arguments and returns nothing. */
  bind(pointer: bigint): () => void {
    // Koffi makes the stack for a thread's calls only as it loads a library, and crashes without one.
    libc();
    return sheltered(() => koffi().decode(pointer, koffi().proto("void", [])));
  },
} as const;
