// `trace=FILE`: a line for each command that a driver sends, after one for each register that has changed since the last.
import { appendFileSync } from "node:fs";
import { arena } from "@burstline/core";
import { AdminFlag, Opcode, Register, VfRegister, VirtchnlOp } from "@burstline/ice-registers";
import { Descriptor } from "../control-rings.ts";
import { log } from "../log.ts";

type Registers = Readonly<Record<string, number | ((...indexes: number[]) => number)>>;

/** How much of each BAR has registers. */
const Watched = { PF: 8 << 20, VF: 64 << 10 } as const;
const PAGE = 4096;
const MAX_INDEX = 2048;

const hex = (value: number, digits: number): string => (value >>> 0).toString(16).padStart(digits, "0");
const nameIn = (table: Readonly<Record<string, number>>, number: number): string =>
  Object.keys(table).find((name) => table[name] === number) ?? `0x${hex(number, 4)}`;

/** The tables do not say where an array ends, so an offset goes to the nearest one below it. */
function registerName(registers: Registers, offset: number): string {
  let nearest = { name: `0x${hex(offset, 6)}`, distance: Infinity };
  for (const [name, at] of Object.entries(registers)) {
    if (at === offset) return name;
    if (typeof at === "number") continue;
    const distance = offset - at(0, 0);
    const strides = [at(1, 0), at(0, 1)].slice(0, at.length).map((next) => next - at(0, 0));
    const wide = Math.max(...strides);
    const indexes = strides.map((stride) =>
      stride === wide ? Math.floor(distance / wide) : (distance % wide) / stride,
    );
    const fits = indexes.every((index) => Number.isInteger(index) && index >= 0 && index < MAX_INDEX);
    if (fits && at(...indexes) === offset && distance < nearest.distance)
      nearest = { name: `${name}(${indexes.join()})`, distance };
  }
  return nearest.name;
}

/** Of one function. Memory shows neither a read, nor a write of the value that was there. */
export class Trace {
  private readonly who: string;
  private readonly bar: number;
  private readonly registers: Registers;
  private readonly seen: Buffer;
  private file: string | undefined;

  /** Undefined with no file. `vf` is the id of a virtual function. */
  static to(file: string | undefined, bar: number, vf?: number): Trace | undefined {
    return file === undefined ? undefined : new Trace(file, bar, vf);
  }

  private constructor(file: string, bar: number, vf?: number) {
    this.file = file;
    this.bar = bar;
    this.who = vf === undefined ? "pf" : `vf${vf}`;
    this.registers = vf === undefined ? Register : VfRegister;
    this.seen = Buffer.alloc(vf === undefined ? Watched.PF : Watched.VF);
  }

  /** A buffer is shown if it is for the card to read. Its address is left out. */
  command(descriptor: Buffer, buffer: Buffer): void {
    const name = nameIn(Opcode, descriptor.readUInt16LE(Descriptor.OPCODE));
    const parameters = Buffer.from(descriptor.subarray(Descriptor.PARAMS));
    if (buffer.length > 0) parameters.fill(0, Descriptor.HIGH - Descriptor.PARAMS);
    const given = descriptor.readUInt16LE(Descriptor.FLAGS) & AdminFlag.RD ? buffer.toString("hex") : "";
    this.write(`command ${name} ${parameters.toString("hex")} ${given}`);
  }

  message(operation: number, data: Buffer): void {
    this.write(`message ${nameIn(VirtchnlOp, operation)} ${data.toString("hex")}`);
  }

  private write(line: string): void {
    if (this.file === undefined) return;
    try {
      appendFileSync(this.file, [...this.changes(), line].map((each) => `${this.who} ${each.trim()}\n`).join(""));
    } catch (error) {
      log.warning(`the trace ends here: ${(error as Error).message}`);
      this.file = undefined;
    }
  }

  private *changes(): Generator<string> {
    const { seen, bar } = this;
    for (let page = 0; page < seen.length; page += PAGE) {
      if (seen.compare(arena.u8.subarray(bar + page, bar + page + PAGE), 0, PAGE, page, page + PAGE) === 0) continue;
      for (let offset = page; offset < page + PAGE; offset += 4) {
        const value = arena.i32[(bar + offset) >> 2];
        if (value === seen.readInt32LE(offset)) continue;
        seen.writeInt32LE(value, offset);
        yield `register ${registerName(this.registers, offset)} ${hex(value, 8)}`;
      }
    }
  }
}
