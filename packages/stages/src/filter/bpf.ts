// Classic BPF. A program is an Int32Array with four words to an instruction, and every register is a signed word.

/** The words after the opcode. */
export enum Field {
  IfTrue = 1,
  IfFalse,
  K,
  Count,
}

export const MEMORY_WORDS = 16;
/** Words compare as unsigned numbers once this bit is flipped in both. */
export const SIGN = -0x8000_0000;
/** In the code of a jump or of arithmetic: the operand is X, not k. */
export const FROM_X = 0x08;

export enum Op {
  LoadConstant = 0x00,
  LoadWord = 0x20,
  LoadHalf = 0x28,
  LoadByte = 0x30,
  LoadWordAtX = 0x40,
  LoadHalfAtX = 0x48,
  LoadByteAtX = 0x50,
  LoadMemory = 0x60,
  LoadLength = 0x80,
  LoadXConstant = 0x01,
  LoadXMemory = 0x61,
  LoadXLength = 0x81,
  LoadXHeaderLength = 0xb1,
  Store = 0x02,
  StoreX = 0x03,
  Add = 0x04,
  Subtract = 0x14,
  Multiply = 0x24,
  Divide = 0x34,
  Or = 0x44,
  And = 0x54,
  ShiftLeft = 0x64,
  ShiftRight = 0x74,
  Negate = 0x84,
  Modulo = 0x94,
  Xor = 0xa4,
  Jump = 0x05,
  IfEqual = 0x15,
  IfAbove = 0x25,
  IfAtLeast = 0x35,
  IfAnyBit = 0x45,
  Return = 0x06,
  ReturnA = 0x16,
  CopyToX = 0x07,
  CopyFromX = 0x87,
}

export const isArithmetic = (code: number): boolean => (code & 7) === Op.Add;
export const isJump = (code: number): boolean => (code & 7) === Op.Jump;
/** The bytes that a load from the packet reads. */
export const widthOf = (code: number): number => 4 >> ((code >> 3) & 3);

export interface Instruction {
  readonly code: number;
  readonly k: number;
  /** Where it may go next: for a test, first where it goes if that holds. */
  readonly next: readonly number[];
}

export function decode(program: Int32Array): Instruction[] {
  return Array.from({ length: program.length / Field.Count }, (_, index) => {
    const [code, ifTrue, ifFalse, k] = program.subarray(Field.Count * index, Field.Count * (index + 1));
    if (code === Op.Return || code === Op.ReturnA) return { code, k, next: [] };
    const skips = code === Op.Jump ? [k] : isJump(code) ? [ifTrue, ifFalse] : [0];
    return { code, k, next: skips.map((skip) => index + 1 + skip) };
  });
}

export const countBackwardJumps = (instructions: readonly Instruction[]): number =>
  instructions.filter(({ code, k }) => code === Op.Jump && k < 0).length;

/** A crafted packet can keep `protochain` going round for ever. A loop that ends visits no word of it twice. */
export const turnsAllowed = (loops: number, length: number): number => loops * ((length >> 2) + 1);
