// One BPF program as straight-line JavaScript. Only numbers go into the text.
// The code reads `m`, and its first segment's `data` and `size`. It ends by breaking out of one of the blocks that the
// caller puts around it: `accept`, `reject`, or `beyond` for a load that reaches past the segment.
import { FROM_X, type Instruction, isArithmetic, isJump, Op, SIGN, widthOf } from "./bpf.ts";

const MAX_SEGMENT = 0xffff;
const READ: Record<number, string> = { 1: "view.getUint8", 2: "view.getUint16", 4: "view.getInt32" };
const FIXED_LOADS = [Op.LoadWord, Op.LoadHalf, Op.LoadByte, Op.LoadXHeaderLength];
const USES_MEMORY = [Op.LoadMemory, Op.LoadXMemory, Op.Store, Op.StoreX];

/** The size that a segment must have for this instruction, whatever X is. */
const needs = ({ code, k }: Instruction): number => (FIXED_LOADS.includes(code) ? (k >>> 0) + widthOf(code) : 0);

/** For each instruction, the size that every way to it has already checked. */
function checkedSizes(instructions: readonly Instruction[]): number[] {
  const sizes = instructions.map((_, index) => (index === 0 ? 0 : Number.POSITIVE_INFINITY));
  for (const [index, { next }] of instructions.entries()) if (next[0] <= index) sizes[next[0]] = 0;
  instructions.forEach((instruction, index) => {
    const after = Math.max(sizes[index], needs(instruction));
    for (const next of instruction.next) sizes[next] = Math.min(sizes[next], after);
  });
  return sizes;
}

function arithmetic(op: number, operand: string): string {
  const unlessZero = `if (${operand} === 0) break reject;`;
  const shifted = (value: string): string => `a = (${operand} & ~31) === 0 ? ${value} : 0;`;
  const statements: Record<number, string> = {
    [Op.Add]: `a = (a + ${operand}) | 0;`,
    [Op.Subtract]: `a = (a - ${operand}) | 0;`,
    [Op.Multiply]: `a = Math.imul(a, ${operand});`,
    [Op.Divide]: `${unlessZero} a = ((a >>> 0) / (${operand} >>> 0)) | 0;`,
    [Op.Modulo]: `${unlessZero} a = ((a >>> 0) % (${operand} >>> 0)) | 0;`,
    [Op.Or]: `a |= ${operand};`,
    [Op.And]: `a &= ${operand};`,
    [Op.Xor]: `a ^= ${operand};`,
    [Op.ShiftLeft]: shifted(`a << ${operand}`),
    [Op.ShiftRight]: shifted(`(a >>> ${operand}) | 0`),
    [Op.Negate]: "a = (0 - a) | 0;",
  };
  return statements[op];
}

function condition(op: number, operand: string): string {
  if (op === Op.IfEqual) return `a === ${operand}`;
  if (op === Op.IfAnyBit) return `(a & ${operand}) !== 0`;
  return `(a ^ ${SIGN}) ${op === Op.IfAbove ? ">" : ">="} (${operand} ^ ${SIGN})`;
}

function load(instruction: Instruction, checkedSize: number): string {
  const { code, k } = instruction;
  if (k >>> 0 > MAX_SEGMENT) return "break beyond;";
  const read = (offset: string): string => `${READ[widthOf(code)]}((data + ${offset}) | 0)`;
  if (!FIXED_LOADS.includes(code))
    return `if (x < 0 || x > ((size - ${k + widthOf(code)}) | 0)) break beyond; a = ${read(`x + ${k}`)};`;
  const check = needs(instruction) > checkedSize ? `if (size < ${needs(instruction)}) break beyond; ` : "";
  return check + (code === Op.LoadXHeaderLength ? `x = (${read(`${k}`)} & 15) << 2;` : `a = ${read(`${k}`)};`);
}

function statement(instruction: Instruction, checkedSize: number, go: (target: number) => string): string {
  const { code, k, next } = instruction;
  const [op, operand] = [code & ~FROM_X, code & FROM_X ? "x" : `(${k})`];
  if (code === Op.Jump) return go(next[0]);
  if (isJump(code)) return `if (${condition(op, operand)}) { ${go(next[0])} } else { ${go(next[1])} }`;
  if (isArithmetic(code)) return arithmetic(op, operand);
  const others: Record<number, string> = {
    [Op.LoadConstant]: `a = ${k};`,
    [Op.LoadMemory]: `a = word${k};`,
    [Op.LoadLength]: "a = mbuf.length(m);",
    [Op.LoadXConstant]: `x = ${k};`,
    [Op.LoadXMemory]: `x = word${k};`,
    [Op.LoadXLength]: "x = mbuf.length(m);",
    [Op.Store]: `word${k} = a;`,
    [Op.StoreX]: `word${k} = x;`,
    [Op.CopyToX]: "x = a;",
    [Op.CopyFromX]: "a = x;",
    [Op.Return]: k === 0 ? "break reject;" : "break accept;",
    [Op.ReturnA]: "if (a === 0) break reject; break accept;",
  };
  return others[code] ?? load(instruction, checkedSize);
}

export class Translator {
  /** The variables that the caller must declare. */
  readonly registers: readonly string[];
  private readonly instructions: readonly Instruction[];
  private readonly sizes: readonly number[];

  constructor(instructions: readonly Instruction[]) {
    const words = instructions.filter(({ code }) => USES_MEMORY.includes(code)).map(({ k }) => `word${k}`);
    this.registers = ["a", "x", ...new Set(words)];
    this.instructions = instructions;
    this.sizes = checkedSizes(instructions);
  }

  /** For a program with no backward jump. */
  whole(): string {
    return this.blocks(0, this.instructions.length, []);
  }

  /**
   * Starts at `pc`. A jump out of the range, or a backward one, sets `pc` and breaks out of the block `leave`. The
   * backward one takes a turn from `state[0]`.
   */
  part(start: number, end: number): string {
    const entries = this.instructions.flatMap(({ next }, index) =>
      next.filter((target) => target > start && target < end && (index < start || index >= target)),
    );
    return `${this.blocks(start, end, [...new Set(entries)])} pc = ${end};`;
  }

  /** A forward jump is a break out of a block that ends just before its target. */
  private blocks(start: number, end: number, entries: readonly number[]): string {
    const targets = new Set(entries);
    const lines = this.instructions.slice(start, end).map((instruction, offset) => {
      const index = start + offset;
      const go = (target: number): string => {
        if (target === index + 1) return "";
        if (target <= index) return `if (state[0]-- === 0) break reject; pc = ${target}; break leave;`;
        if (target >= end) return `pc = ${target}; break leave;`;
        targets.add(target);
        return `break to${target};`;
      };
      return (targets.has(index) ? "} " : "") + statement(instruction, this.sizes[index], go);
    });
    const openings = [...targets].sort((one, other) => other - one).map((target) => `to${target}: {`);
    const cases = entries.map((entry) => `case ${entry}: break to${entry};`);
    return [...openings, cases.length > 0 ? `switch (pc) { ${cases.join(" ")} }` : "", ...lines].join("\n");
  }
}
