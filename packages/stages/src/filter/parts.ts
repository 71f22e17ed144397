// A program that loops, or is too long for one function, as several. Each runs until a jump leaves it or goes back,
// and returns the instruction to go on from. Between them, the registers lie in an array.
import { type Mbuf, mbuf } from "@burstline/core";
import { countBackwardJumps, decode, turnsAllowed } from "./bpf.ts";
import { evaluate } from "./evaluate.ts";
import { Interpreter } from "./interpreter.ts";
import { Translator } from "./translate.ts";

const PART_LENGTH = 512;

enum Verdict {
  Accept = -1,
  Reject = -2,
  Beyond = -3,
}

type Part = (pc: number, m: Mbuf, data: number, size: number) => number;

export class ProgramInParts {
  private readonly parts: Part[] = [];
  private readonly partLength: number;
  /** The turns that its loops have left, and then the registers. */
  private readonly state: Int32Array;
  private readonly loops: number;
  private readonly interpreter: Interpreter;

  constructor(program: Int32Array, partLength = PART_LENGTH) {
    const instructions = decode(program);
    const translator = new Translator(instructions);
    const { registers } = translator;
    this.partLength = partLength;
    this.state = new Int32Array(1 + registers.length);
    this.loops = countBackwardJumps(instructions);
    this.interpreter = new Interpreter(program);
    for (let start = 0; start < instructions.length; start += partLength) {
      const code = `return (pc, m, data, size) => {
        let ${registers.map((name, index) => `${name} = state[${1 + index}]`)};
        reject: {
          accept: {
            beyond: {
              leave: { ${translator.part(start, start + partLength)} }
              ${registers.map((name, index) => `state[${1 + index}] = ${name};`).join(" ")}
              return pc;
            }
            return ${Verdict.Beyond};
          }
          return ${Verdict.Accept};
        }
        return ${Verdict.Reject};
      };`;
      this.parts.push(evaluate(code, { state: this.state }));
    }
  }

  matches(m: Mbuf): boolean {
    const { state } = this;
    state[0] = turnsAllowed(this.loops, mbuf.length(m));
    for (let index = 1; index < state.length; index++) state[index] = 0;
    let pc = 0;
    while (pc >= 0) pc = this.parts[(pc / this.partLength) | 0](pc, m, mbuf.data(m), mbuf.dataLength(m));
    return pc === Verdict.Beyond ? mbuf.segments(m) > 1 && this.interpreter.matches(m) : pc === Verdict.Accept;
  }
}
