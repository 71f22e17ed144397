// The two rings of a PF's admin queue or a VF's mailbox: commands from the driver, and events for it.
import { arena } from "@burstline/core";
import type { Dma } from "@burstline/emulator";
import { AdminFlag, Field, ReturnCode } from "@burstline/ice-registers";
import type { Bar } from "@burstline/model-kit";
import { Refusal, resolveOffset } from "@burstline/model-kit";
import { log } from "./log.ts";
import { demand } from "./refusal.ts";

const { u8, u16, i32 } = arena;

export const Descriptor = {
  FLAGS: 0,
  OPCODE: 2,
  LENGTH: 4,
  RESULT: 6,
  COOKIE_HIGH: 8,
  COOKIE_LOW: 12,
  PARAMS: 16,
  HIGH: 24,
  LOW: 28,
  SIZE: 32,
} as const;
const MAX_BUFFER = 4096;
const DONE = AdminFlag.DD | AdminFlag.CMP;
/** Both rings' registers have the same fields. */
const { PF_FW_ATQLEN_ATQENABLE_M: ENABLED, PF_FW_ATQLEN_ATQLEN_M: INDEX, PF_FW_ATQLEN_ATQCRIT_M: CRITICAL } = Field;

/** Finds a register by the end of Intel's name for it. */
type RegisterOf = (name: `${"ATQ" | "ARQ"}${"H" | "T" | "BAL" | "BAH" | "LEN"}`) => number;
type Ring = Readonly<Record<"length" | "low" | "high" | "head" | "tail", number>>;

/** Gets copies, of which it may change the descriptor's parameters. It returns the answer, or throws a `Refusal`. */
export type Executor = (descriptor: Buffer, buffer: Buffer) => Uint8Array;

const copyOf = (address: number, length: number): Buffer => Buffer.from(u8.subarray(address, address + length));

/** Turns a command's descriptor into its answer's. Gives the answer's buffer, or nothing if it is refused. */
export function complete(descriptor: Buffer, run: () => Uint8Array): Uint8Array | undefined {
  let answer: Uint8Array | undefined;
  let result: number = ReturnCode.OK;
  try {
    answer = run();
    descriptor.writeUInt16LE(answer.length, Descriptor.LENGTH);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    log.debug(`command 0x${descriptor.readUInt16LE(Descriptor.OPCODE).toString(16)} is refused with ${error.message}`);
    result = error.code;
  }
  descriptor.writeUInt16LE(result, Descriptor.RESULT);
  descriptor[Descriptor.FLAGS] |= DONE | (answer ? 0 : AdminFlag.ERR);
  return answer;
}

export class ControlRings {
  private readonly bar: Bar;
  private readonly dma: Dma;
  private readonly commands: Ring;
  private readonly events: Ring;

  constructor(bar: Bar, dma: Dma, register: RegisterOf) {
    const ring = (name: "ATQ" | "ARQ"): Ring => ({
      length: register(`${name}LEN`),
      low: register(`${name}BAL`),
      high: register(`${name}BAH`),
      head: register(`${name}H`),
      tail: register(`${name}T`),
    });
    this.bar = bar;
    this.dma = dma;
    this.commands = ring("ATQ");
    this.events = ring("ARQ");
  }

  get enabled(): boolean {
    return (this.bar.read(this.commands.length) & ENABLED) !== 0;
  }

  /** Whether at least half of the ring for events is free. */
  get hasSpareRoom(): boolean {
    const { bar, events } = this;
    const length = bar.read(events.length) & INDEX;
    if (this.nextDescriptor(events) === 0) return false;
    return 2 * (((bar.read(events.tail) & INDEX) - (bar.read(events.head) & INDEX) + length) % length) >= length;
  }

  /** The enable bit goes first, so that a driver which sees any other register cleared can tell why. */
  disable(): void {
    for (const register of [this.commands, this.events].flatMap(Object.values)) this.bar.write(register, 0);
  }

  /** Carries out one command, if one is waiting. */
  serve(execute: Executor): boolean {
    const address = this.nextDescriptor(this.commands);
    if (address === 0) return false;
    // A driver that stops the ring zeroes the head before the tail. What lies between them then is old or blank.
    if (i32[address >> 2] === 0 || u16[address >> 1] & AdminFlag.DD) return false;
    const descriptor = copyOf(address, Descriptor.SIZE);
    complete(descriptor, () => this.runOnBuffer(descriptor, execute));
    u8.set(descriptor.subarray(Descriptor.LENGTH), address + Descriptor.LENGTH);
    Atomics.store(u16, address >> 1, descriptor.readUInt16LE(Descriptor.FLAGS));
    this.advance(this.commands);
    return true;
  }

  /** False if the driver has no room for it. */
  post(
    opcode: number,
    data: Uint8Array,
    cookies: readonly [high: number, low: number] = [0, 0],
    params?: Uint8Array,
    result: number = ReturnCode.OK,
  ): boolean {
    const { bar, events } = this;
    const address = this.nextDescriptor(events);
    if (address === 0) {
      if (bar.read(events.length) & ENABLED) bar.change(events.length, Field.PF_FW_ARQLEN_ARQOVFL_M);
      return false;
    }
    const offer = copyOf(address, Descriptor.SIZE);
    const length = Math.min(data.length, offer.readUInt16LE(Descriptor.LENGTH));
    const buffer = this.bufferOf(offer, length);
    if (buffer !== 0) u8.set(data.subarray(0, length), buffer);
    u8.fill(0, address + Descriptor.PARAMS, address + Descriptor.HIGH);
    if (params) u8.set(params, address + Descriptor.PARAMS);
    i32.set(cookies, (address + Descriptor.COOKIE_HIGH) >> 2);
    u16[(address + Descriptor.OPCODE) >> 1] = opcode;
    u16[(address + Descriptor.LENGTH) >> 1] = length;
    u16[(address + Descriptor.RESULT) >> 1] = buffer === 0 ? ReturnCode.EFAULT : result;
    Atomics.or(u16, address >> 1, DONE | (buffer === 0 ? AdminFlag.ERR : 0));
    this.advance(events);
    return true;
  }

  private runOnBuffer(descriptor: Buffer, execute: Executor): Uint8Array {
    const hasBuffer = descriptor.readUInt16LE(Descriptor.FLAGS) & AdminFlag.BUF;
    const length = hasBuffer ? descriptor.readUInt16LE(Descriptor.LENGTH) : 0;
    demand(length <= MAX_BUFFER, "E2BIG", `a buffer has at most ${MAX_BUFFER} bytes`);
    const address = length > 0 ? this.bufferOf(descriptor, length) : 0;
    demand(length === 0 || address !== 0, "EFAULT", "its buffer is not mapped");
    const answer = execute(descriptor, copyOf(address, length));
    u8.set(answer.subarray(0, length), address);
    return answer;
  }

  private bufferOf(descriptor: Buffer, length: number): number {
    return this.dma.resolve(descriptor.readInt32LE(Descriptor.LOW), descriptor.readInt32LE(Descriptor.HIGH), length);
  }

  /** The descriptor at a ring's head, or zero if the card owns none. A ring that it cannot reach stops for good. */
  private nextDescriptor(ring: Ring): number {
    const { bar, dma } = this;
    const control = bar.read(ring.length);
    if ((control & (ENABLED | CRITICAL)) !== ENABLED) return 0;
    const head = bar.read(ring.head) & INDEX;
    const tail = bar.read(ring.tail) & INDEX;
    if (head === tail) return 0;
    const low = bar.read(ring.low);
    const sound = Math.max(head, tail) < (control & INDEX) && (low & (Descriptor.SIZE - 1)) === 0;
    const address = sound ? resolveOffset(dma, low, bar.read(ring.high), head * Descriptor.SIZE, Descriptor.SIZE) : 0;
    if (address === 0) bar.replace(ring.length, control, control | CRITICAL);
    return address;
  }

  private advance(ring: Ring): void {
    const { bar } = this;
    const length = bar.read(ring.length) & INDEX;
    if (length > 0) bar.write(ring.head, ((bar.read(ring.head) & INDEX) + 1) % length);
  }
}
