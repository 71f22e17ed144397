import { BurstlineError, quote } from "@burstline/config";
import { requireDescriptors } from "@burstline/core/internal";
import type Koffi from "koffi";
import { bindLibc, DESCRIPTORS_TO_REQUIRE, koffi, once } from "./libc.ts";

const LIBRARY_NAMES = ["libpcap.so.1", "libpcap.so.0.8", "libpcap.so"];
/** libpcap recurses, on the thread's own stack. */
const MAX_EXPRESSION = 16384;
/** Its time grows with the square of their number. */
const MAX_TERMS = 1000;
/** Its optimizer takes a second or two for this many instructions, and eight times as long for twice as many. */
const MAX_OPTIMIZED = 6000;
/** Too short to come near that. */
const SHORT_EXPRESSION = 256;
const ERROR_BUFFER = 256;
const INSTRUCTION = 8;
/** The header of a pcap file of Ethernet frames, with tcpdump's snap length. */
const EMPTY_CAPTURE = Uint32Array.of(0xa1b2c3d4, 0x4_0002, 0, 0, 262144, 1);
/** What tcpdump passes when it reads a file. */
const NO_NETMASK = 0;

const stdio = bindLibc<{
  open(buffer: null, size: number, mode: string): number;
  write(bytes: Uint32Array, size: number, count: number, stream: number): number;
  rewind(stream: number): number;
  close(stream: number): number;
}>({
  open: "void *fmemopen(void *, size_t, const char *)",
  write: "size_t fwrite(const void *, size_t, size_t, void *)",
  rewind: "void rewind(void *)",
  close: "int fclose(void *)",
});

function load(): ReturnType<typeof Koffi.load> {
  const { load } = koffi();
  // Or else it would seem not to be installed.
  requireDescriptors("load libpcap", DESCRIPTORS_TO_REQUIRE);
  for (const name of LIBRARY_NAMES) {
    try {
      return load(name);
    } catch {
      // Distributions differ in what they call it.
    }
  }
  const remedy = "install libpcap0.8 on Debian or Ubuntu, or libpcap on Fedora, Alpine or Arch";
  throw new BurstlineError("ENOTSUP", `filter expressions need libpcap, which is not installed: ${remedy}`);
}

const pcap = once(() => {
  const library = load();
  return {
    open: library.func("void *pcap_fopen_offline(void *, void *)"),
    compile: library.func("int pcap_compile(void *, void *, const char *, int, uint32_t)"),
    lastError: library.func("const char *pcap_geterr(void *)"),
    image: library.func("const char *bpf_image(const void *, int)"),
    freeProgram: library.func("void pcap_freecode(void *)"),
    close: library.func("void pcap_close(void *)"),
  };
});

/** With `pcap_open_dead`, some versions would take `inbound` or `ifindex`, and give code that only a kernel can run. */
function openEmptyCapture(): unknown {
  const { open } = pcap();
  const stream = stdio.open(null, 2 * EMPTY_CAPTURE.byteLength, "w+");
  if (stream) {
    stdio.write(EMPTY_CAPTURE, EMPTY_CAPTURE.byteLength, 1, stream);
    stdio.rewind(stream);
    const handle = open(stream, Buffer.alloc(ERROR_BUFFER));
    if (handle) return handle;
    stdio.close(stream);
  }
  throw new BurstlineError("ENOMEM", "libpcap cannot be set up to compile a filter");
}

const refusal = (expression: string, reason: string): BurstlineError =>
  new BurstlineError("EINVAL", `${quote(expression)}: ${reason}`);

function compile(expression: string, optimize: boolean): Int32Array {
  const library = pcap();
  const handle = openEmptyCapture();
  try {
    // struct bpf_program: a count, and a pointer.
    const program = Buffer.alloc(16);
    if (library.compile(handle, program, expression, Number(optimize), NO_NETMASK) !== 0)
      throw refusal(expression, library.lastError(handle));
    const count = program.readUInt32LE(0);
    const instructions = koffi().decode(program, koffi().sizeof("void *"), "void *");
    const bytes = Buffer.from(koffi().decode(instructions, "uint8_t", count * INSTRUCTION));
    library.freeProgram(program);
    const words = new Int32Array(4 * count);
    for (let index = 0, at = 0; index < count; index++, at += INSTRUCTION)
      words.set([bytes.readUInt16LE(at), bytes[at + 2], bytes[at + 3], bytes.readInt32LE(at + 4)], 4 * index);
    return words;
  } finally {
    library.close(handle);
  }
}

/**
 * Compiles one of tcpdump's expressions, as `tcpdump -r` does for a file of Ethernet frames, or `tcpdump -O -r` if it
 * has hundreds of terms. Returns classic BPF, four signed words to an instruction: code, jt, jf and k. libpcap looks
 * up any host names in it, and blocks while it does.
 */
export function compileFilter(expression: string): Int32Array {
  if (expression.length > MAX_EXPRESSION) throw refusal(expression, `it is over ${MAX_EXPRESSION} characters long`);
  if (expression.split(/\b(?:and|or)\b|&&|\|\|/).length > MAX_TERMS)
    throw refusal(expression, `it has over ${MAX_TERMS} terms`);
  if (expression.includes("\0")) throw refusal(expression, "it holds a NUL character");
  const plain = expression.length > SHORT_EXPRESSION ? compile(expression, false) : undefined;
  return plain && plain.length > 4 * MAX_OPTIMIZED ? plain : compile(expression, true);
}

/** A line for each instruction of that program, as `tcpdump -d` prints it. */
export function listFilter(expression: string): string[] {
  const words = compileFilter(expression);
  return Array.from({ length: words.length / 4 }, (_, index) => {
    const [code, jt, jf, k] = words.subarray(4 * index);
    return pcap().image(Int32Array.of(code | (jt << 16) | (jf << 24), k), index);
  });
}
