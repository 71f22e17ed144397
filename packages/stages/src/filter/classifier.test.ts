import { Burst, Mempool, mbuf } from "@burstline/core";
import { EFFORT } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";
import { generateClassifier } from "./classifier.ts";
import { Interpreter } from "./interpreter.ts";
import { ProgramInParts } from "./parts.ts";

const pool = Mempool.create("classifier", { count: 1024 });
const burst = new Burst(8);

/** BPF by its bit fields and in exact arithmetic, as bpf(4) describes it. Returns what the program returns. */
function reference(program, bytes) {
  const memory = Array(16).fill(0n);
  const read = (offset, size) => (offset + BigInt(size) > bytes.length ? null : bytes.readUIntBE(Number(offset), size));
  for (let [pc, a, x] = [0, 0n, 0n]; ; pc++) {
    const [code, jt, jf, signed] = program[pc];
    const k = BigInt(signed >>> 0);
    const operand = code & 8 ? x : k;
    const kind = ["ld", "ldx", "st", "stx", "alu", "jmp", "ret", "misc"][code & 7];
    if (kind === "ld" || kind === "ldx") {
      const size = [4, 2, 1][(code >> 3) & 3];
      const value = [k, read(k, size), read(x + k, size), memory[signed], bytes.length, read(k, 1)][code >> 5];
      if (value === null) return 0n;
      if (kind === "ld") a = BigInt(value);
      else x = BigInt(code >> 5 === 5 ? (value & 15) * 4 : value);
    } else if (kind === "alu") {
      if (operand === 0n && [3, 9].includes(code >> 4)) return 0n;
      const [shift, by] = [operand > 32n ? 32n : operand, operand || 1n];
      const results = [a + operand, a - operand, a * operand, a / by, a | operand, a & operand, a << shift, a >> shift];
      a = BigInt.asUintN(32, [...results, -a, a % by, a ^ operand][code >> 4]);
    } else if (kind === "jmp") {
      const holds = [a === operand, a > operand, a >= operand, (a & operand) !== 0n][(code >> 4) - 1];
      pc += code === 5 ? signed : holds ? jt : jf;
    } else if (kind === "ret") return code === 6 ? k : a;
    else if (kind === "misc") [a, x] = code === 7 ? [a, a] : [x, x];
    else memory[signed] = kind === "st" ? a : x;
  }
}

function packetOf(pieces) {
  const [head, ...rest] = pieces.map((piece) => pool.fromBytes(piece));
  for (const tail of rest) mbuf.chain(head, tail);
  return head;
}

/** For each packet, which program matched. */
function classify(programs, packets) {
  const results = [];
  const actions = [...programs, "none"].map((_, id) => () => results.push(id));
  for (const pieces of packets) burst.push(packetOf(pieces));
  generateClassifier(
    programs.map((program) => Int32Array.from(program.flat())),
    actions,
  )(burst);
  burst.free();
  return results;
}

const word = fc.oneof(
  fc.nat(34),
  fc.nat(12),
  fc.constantFrom(-1, -2, -4, 2 ** 31 - 1, -(2 ** 31), 65535),
  fc.integer(),
);
const skip = fc.nat(5);
const having = (codes, k) => fc.tuple(fc.constantFrom(...codes), skip, skip, k);
const withX = (codes) => codes.flatMap((code) => [code, code | 8]);
const instruction = fc.oneof(
  having([0x20, 0x28, 0x30, 0x40, 0x48, 0x50, 0xb1], fc.oneof({ arbitrary: fc.nat(20), weight: 6 }, word)),
  having([0x00, 0x01, 0x80, 0x81, 0x07, 0x87], word),
  having([0x60, 0x61, 0x02, 0x03], fc.constantFrom(0, 15)),
  {
    arbitrary: having([0x84, ...withX([0x04, 0x14, 0x24, 0x34, 0x44, 0x54, 0x64, 0x74, 0x94, 0xa4])], word),
    weight: 2,
  },
  having(withX([0x15, 0x25, 0x35, 0x45]), word),
  having([0x05, 0x05, 0x05, 0x06, 0x16], skip),
);
/** Wherever a jump lands among these, the result shows in A. */
const ENDING = [1, 2, 3, 4, 5].map((amount) => [0x04, 0, 0, amount]).concat([[0x16, 0, 0, 0]]);
const body = fc.array(instruction, { maxLength: 24, size: "max" });
const packet = fc.array(fc.uint8Array({ maxLength: 40, size: "max" }), { minLength: 1, maxLength: 3 });

test("generated code and the interpreter compute what BPF does, on whole packets and on chains", () => {
  fc.assert(
    fc.property(body, word, packet, (start, x, pieces) => {
      const program = [[0x01, 0, 0, x], ...start, ...ENDING];
      const bytes = Buffer.concat(pieces);
      // It matches only if every bit of A is right.
      const value = Number(BigInt.asIntN(32, reference(program, bytes)));
      const exact = [...program.slice(0, -1), [0x15, 0, 1, value], [0x06, 0, 0, 1], [0x06, 0, 0, 0]];
      for (const each of [program, exact]) {
        const matches = reference(each, bytes) !== 0n;
        expect(classify([each], [[bytes], pieces])).toEqual(Array(2).fill(matches ? 0 : 1));
        burst.push(packetOf(pieces));
        const words = Int32Array.from(each.flat());
        for (const other of [new Interpreter(words), new ProgramInParts(words, 1 + (start.length % 7))])
          expect(other.matches(burst.at(0))).toBe(matches);
        burst.free();
      }
    }),
    { numRuns: 2500 * EFFORT },
  );
});

test("the first program that matches decides", () => {
  fc.assert(
    fc.property(fc.array(body, { maxLength: 4 }), packet, (bodies, pieces) => {
      const programs = bodies.map((each) => [...each, ...ENDING]);
      const first = programs.findIndex((program) => reference(program, Buffer.concat(pieces)) !== 0n);
      expect(classify(programs, [pieces])).toEqual([first < 0 ? programs.length : first]);
    }),
  );
});

test.each([500, 20_000])("a program with %i jumps runs", (count) => {
  const tests = Array.from({ length: count }, (_, value) => [
    [0x15, 0, 1, 2 * value],
    [0x05, 0, 0, 2 * (count - value) - 1],
  ]);
  const program = [[0x28, 0, 0, 0], ...tests.flat(), [0x06, 0, 0, 0], [0x06, 0, 0, 1]];
  expect(classify([program], [[Buffer.of(3, 0)], [Buffer.of(3, 1)]])).toEqual([0, 1]);
});

test("a loop runs until it ends, and one that never would matches nothing", () => {
  const followOffsets = [
    [0x50, 0, 0, 0],
    [0x15, 2, 0, 255],
    [0x07, 0, 0, 0],
    [0x05, 0, 0, -4],
    [0x06, 0, 0, 1],
  ];
  const [ends, circles] = [255, 4].map((last) => [Buffer.of(4, 0, 0, 0, 8, 0, 0, 0, last)]);
  const chained = [ends, circles].map(([bytes]) => [bytes.subarray(0, 2), bytes.subarray(2)]);
  expect(classify([followOffsets], [ends, circles, ...chained])).toEqual([0, 1, 0, 1]);
});
