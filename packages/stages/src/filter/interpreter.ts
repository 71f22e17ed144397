// For a program that reads beyond a packet's first segment, which generated code does not.
import { arena, type Mbuf, mbuf } from "@burstline/core";
import {
  countBackwardJumps,
  decode,
  Field,
  FROM_X,
  isArithmetic,
  isJump,
  MEMORY_WORDS,
  Op,
  SIGN,
  turnsAllowed,
  widthOf,
} from "./bpf.ts";

const { u8 } = arena;

/** The packet must have these bytes. */
function load(packet: Mbuf, offset: number, width: number): number {
  let value = 0;
  for (let m = packet, at = offset, left = width; left > 0; left--, at++) {
    for (; at >= mbuf.dataLength(m); m = mbuf.next(m)) at -= mbuf.dataLength(m);
    value = (value << 8) | u8[mbuf.data(m) + at];
  }
  return value;
}

function calculate(op: number, a: number, operand: number): number {
  switch (op) {
    case Op.Add:
      return (a + operand) | 0;
    case Op.Subtract:
      return (a - operand) | 0;
    case Op.Multiply:
      return Math.imul(a, operand);
    case Op.Divide:
      return ((a >>> 0) / (operand >>> 0)) | 0;
    case Op.Modulo:
      return ((a >>> 0) % (operand >>> 0)) | 0;
    case Op.Or:
      return a | operand;
    case Op.And:
      return a & operand;
    case Op.Xor:
      return a ^ operand;
    case Op.ShiftLeft:
      return (operand & ~31) === 0 ? a << operand : 0;
    case Op.ShiftRight:
      return (operand & ~31) === 0 ? (a >>> operand) | 0 : 0;
    default:
      return (0 - a) | 0;
  }
}

function holds(op: number, a: number, operand: number): boolean {
  if (op === Op.IfEqual) return a === operand;
  if (op === Op.IfAnyBit) return (a & operand) !== 0;
  return (a ^ SIGN) > (operand ^ SIGN) || (op === Op.IfAtLeast && a === operand);
}

export class Interpreter {
  private readonly program: Int32Array;
  private readonly loops: number;
  private readonly memory = new Int32Array(MEMORY_WORDS);

  constructor(program: Int32Array) {
    this.program = program;
    this.loops = countBackwardJumps(decode(program));
  }

  matches(m: Mbuf): boolean {
    const { program, memory } = this;
    const length = mbuf.length(m);
    let turnsLeft = turnsAllowed(this.loops, length);
    let a = 0;
    let x = 0;
    for (let word = 0; word < MEMORY_WORDS; word++) memory[word] = 0;
    for (let at = 0; ; at += Field.Count) {
      const code = program[at];
      const k = program[at + Field.K];
      const op = code & ~FROM_X;
      const operand = code === op ? k : x;
      if (code === Op.Jump) {
        if (k < 0 && turnsLeft-- === 0) return false;
        at += Field.Count * k;
      } else if (isJump(code)) {
        at += Field.Count * program[at + (holds(op, a, operand) ? Field.IfTrue : Field.IfFalse)];
      } else if (isArithmetic(code)) {
        if (operand === 0 && (op === Op.Divide || op === Op.Modulo)) return false;
        a = calculate(op, a, operand);
      } else {
        switch (code) {
          case Op.LoadWord:
          case Op.LoadHalf:
          case Op.LoadByte:
            if (k < 0 || k > length - widthOf(code)) return false;
            a = load(m, k, widthOf(code));
            break;
          case Op.LoadWordAtX:
          case Op.LoadHalfAtX:
          case Op.LoadByteAtX:
            if (k < 0 || k > length || x < 0 || x > length - k - widthOf(code)) return false;
            a = load(m, x + k, widthOf(code));
            break;
          case Op.LoadXHeaderLength:
            if (k < 0 || k >= length) return false;
            x = (load(m, k, 1) & 0xf) << 2;
            break;
          case Op.LoadConstant:
            a = k;
            break;
          case Op.LoadMemory:
            a = memory[k];
            break;
          case Op.LoadLength:
            a = length;
            break;
          case Op.LoadXConstant:
            x = k;
            break;
          case Op.LoadXMemory:
            x = memory[k];
            break;
          case Op.LoadXLength:
            x = length;
            break;
          case Op.Store:
            memory[k] = a;
            break;
          case Op.StoreX:
            memory[k] = x;
            break;
          case Op.CopyToX:
            x = a;
            break;
          case Op.CopyFromX:
            a = x;
            break;
          case Op.ReturnA:
            return a !== 0;
          default:
            return k !== 0;
        }
      }
    }
  }
}
