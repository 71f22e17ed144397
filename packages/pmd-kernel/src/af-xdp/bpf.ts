// bpf(2), as far as an XDP program and its maps need it. The kernel frees each object with its last descriptor.
import { BurstlineError } from "@burstline/config";
import { arena } from "@burstline/core";
import { bindLibc, type Pointer, pointerTo } from "@burstline/linux/kit";

const SYSCALL_NUMBERS: Partial<Record<NodeJS.Architecture, number>> = { x64: 321, arm64: 280 };

enum Command {
  MapCreate = 0,
  MapUpdate = 2,
  ProgramLoad = 5,
  LinkCreate = 28,
}

const BPF_PROG_TYPE_XDP = 6;
const BPF_XDP = 37;
const NAME_WORDS = 4;

const calls = bindLibc<{ syscall(number: number, command: number, attributes: Pointer, size: number): number }>({
  syscall: "int syscall(long, long, void *, size_t)",
});

/** struct bpf_insn. A field that is left out is zero. */
export interface BpfInstruction {
  readonly code: number;
  readonly destination?: number;
  readonly source?: number;
  readonly offset?: number;
  readonly immediate?: number;
}

/** `words` is the start of union bpf_attr. */
function call(command: Command, words: readonly number[]): number {
  const number = SYSCALL_NUMBERS[process.arch];
  if (number === undefined) throw new BurstlineError("ENOTSUP", `BPF works on x64 and arm64, not on ${process.arch}`);
  return calls.syscall(number, command, Int32Array.from(words), 4 * words.length);
}

/** Keeps `words` where the kernel can be pointed at them, for the length of one call. */
function pointingAt(words: readonly number[], use: (pointer: (word: number) => number[]) => number): number {
  const address = arena.allocate(4 * words.length, { purpose: "a BPF call" });
  try {
    arena.i32.set(words, address >> 2);
    return use((word) => [...new Int32Array(BigUint64Array.of(pointerTo(address + 4 * word)).buffer)]);
  } finally {
    arena.free(address);
  }
}

function nameWords(name: string): number[] {
  const words = new Int32Array(NAME_WORDS);
  Buffer.from(words.buffer).write(name, 0, 4 * NAME_WORDS - 1);
  return [...words];
}

function encode({ code, destination = 0, source = 0, offset = 0, immediate = 0 }: BpfInstruction): number[] {
  return [code | (destination << 8) | (source << 12) | (offset << 16), immediate];
}

/** Each returns -1 and sets `errno()` when it fails, as the calls in `sys` do. */
export const bpf = {
  /** A map of one of BPF_MAP_TYPE_*, from 32-bit keys to 32-bit values. Returns its descriptor. */
  createMap: (name: string, type: number, entries: number): number =>
    call(Command.MapCreate, [type, 4, 4, entries, 0, 0, 0, ...nameWords(name)]),

  updateMap: (map: number, key: number, value: number): number =>
    pointingAt([key, value], (pointer) => call(Command.MapUpdate, [map, 0, ...pointer(0), ...pointer(1)])),

  /** The program claims no licence, so it cannot call the helpers that are kept for the GPL. Returns its descriptor. */
  loadXdp(name: string, instructions: readonly BpfInstruction[], flags: number): number {
    const code = instructions.flatMap(encode);
    const noLogOrVersion = [0, 0, 0, 0, 0];
    return pointingAt([...code, 0], (pointer) => {
      const program = [BPF_PROG_TYPE_XDP, instructions.length, ...pointer(0), ...pointer(code.length)];
      return call(Command.ProgramLoad, [...program, ...noLogOrVersion, flags, ...nameWords(name), 0, BPF_XDP]);
    });
  },

  /** Returns the descriptor of a link. The program stays on the interface only for as long as that is open. */
  attachXdp: (program: number, interfaceIndex: number, flags: number): number =>
    call(Command.LinkCreate, [program, interfaceIndex, BPF_XDP, flags]),
} as const;
