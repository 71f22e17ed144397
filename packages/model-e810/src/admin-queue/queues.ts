// The admin queue's two rings: commands from the driver, and events for it.
import { arena } from "@burstline/core";
import { AdminFlag, Field, Register, ReturnCode } from "@burstline/ice-registers";
import type { Device } from "../device.ts";
import { Cause } from "../interrupts.ts";
import { log } from "../log.ts";
import { demand, Refusal } from "../refusal.ts";
import { resolveOffset } from "../ring.ts";
import { COMMANDS } from "./commands.ts";

const { u8, u16, i32 } = arena;

const Descriptor = { FLAGS: 0, OPCODE: 2, LENGTH: 4, RESULT: 6, PARAMS: 16, HIGH: 24, LOW: 28, SIZE: 32 } as const;
const MAX_BUFFER = 4096;
const DONE = AdminFlag.DD | AdminFlag.CMP;
/** Both rings' registers have the same fields. */
const { PF_FW_ATQLEN_ATQENABLE_M: ENABLED, PF_FW_ATQLEN_ATQLEN_M: INDEX, PF_FW_ATQLEN_ATQCRIT_M: CRITICAL } = Field;

const ringRegisters = (ring: "ATQ" | "ARQ") => ({
  low: Register[`PF_FW_${ring}BAL`],
  high: Register[`PF_FW_${ring}BAH`],
  length: Register[`PF_FW_${ring}LEN`],
  head: Register[`PF_FW_${ring}H`],
  tail: Register[`PF_FW_${ring}T`],
});
const SEND = ringRegisters("ATQ");
const RECEIVE = ringRegisters("ARQ");

const field = (descriptor: number, offset: number): number => u16[(descriptor + offset) >> 1];
const copyOf = (address: number, length: number): Buffer => Buffer.from(u8.subarray(address, address + length));

/** The descriptor at a ring's head, or zero if the card owns none. A ring that it cannot reach stops for good. */
function nextDescriptor({ bar, dma }: Device, ring: typeof SEND): number {
  const control = bar.read(ring.length);
  if ((control & (ENABLED | CRITICAL)) !== ENABLED) return 0;
  const head = bar.read(ring.head) & INDEX;
  const tail = bar.read(ring.tail) & INDEX;
  if (head === tail) return 0;
  const low = bar.read(ring.low);
  const sound = Math.max(head, tail) < (control & INDEX) && (low & (Descriptor.SIZE - 1)) === 0;
  const descriptor = sound ? resolveOffset(dma, low, bar.read(ring.high), head * Descriptor.SIZE, Descriptor.SIZE) : 0;
  if (descriptor === 0) bar.replace(ring.length, control, control | CRITICAL);
  return descriptor;
}

function advance({ bar }: Device, ring: typeof SEND): void {
  const length = bar.read(ring.length) & INDEX;
  if (length > 0) bar.write(ring.head, ((bar.read(ring.head) & INDEX) + 1) % length);
}

function bufferOf({ dma }: Device, descriptor: number, length: number): number {
  return dma.resolve(i32[(descriptor + Descriptor.LOW) >> 2], i32[(descriptor + Descriptor.HIGH) >> 2], length);
}

function execute(device: Device, descriptor: number, params: Buffer): void {
  const entry = COMMANDS.get(field(descriptor, Descriptor.OPCODE));
  demand(entry, "ESRCH", "there is no such command");
  const flags = field(descriptor, Descriptor.FLAGS);
  const length = flags & AdminFlag.BUF ? field(descriptor, Descriptor.LENGTH) : 0;
  demand(length <= MAX_BUFFER, "E2BIG", `a buffer has at most ${MAX_BUFFER} bytes`);
  demand(entry.buffer === "none" || length > 0, "EINVAL", "it needs a buffer");
  demand(entry.buffer !== "read" || flags & AdminFlag.RD, "EINVAL", "its buffer needs the RD flag");
  const address = length > 0 ? bufferOf(device, descriptor, length) : 0;
  demand(length === 0 || address !== 0, "EFAULT", "its buffer is not mapped");
  const buffer = copyOf(address, length);
  const answer = entry.run({ params, buffer }, device) ?? buffer;
  demand(answer.length <= length, "ENOMEM", `the answer needs ${answer.length} bytes`);
  u8.set(answer, address);
  u16[(descriptor + Descriptor.LENGTH) >> 1] = answer.length;
}

function complete(device: Device, descriptor: number): void {
  const params = copyOf(descriptor + Descriptor.PARAMS, Descriptor.SIZE - Descriptor.PARAMS);
  let result: number = ReturnCode.OK;
  try {
    execute(device, descriptor, params);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    log.debug(`command 0x${field(descriptor, Descriptor.OPCODE).toString(16)} is refused with ${error.message}`);
    result = error.code;
  }
  u8.set(params, descriptor + Descriptor.PARAMS);
  u16[(descriptor + Descriptor.RESULT) >> 1] = result;
  Atomics.or(u16, descriptor >> 1, DONE | (result === ReturnCode.OK ? 0 : AdminFlag.ERR));
}

/** Carries out one command, if one is waiting. */
export function pollSendQueue(device: Device): boolean {
  const descriptor = nextDescriptor(device, SEND);
  if (descriptor === 0) return false;
  // A driver that stops the ring zeroes the head before the tail. What lies between them then is old or blank.
  if (i32[descriptor >> 2] === 0 || field(descriptor, Descriptor.FLAGS) & AdminFlag.DD) return false;
  complete(device, descriptor);
  advance(device, SEND);
  return true;
}

export function postEvent(device: Device, opcode: number, data: Uint8Array): void {
  const descriptor = nextDescriptor(device, RECEIVE);
  if (descriptor === 0) {
    if (device.bar.read(RECEIVE.length) & ENABLED) device.bar.change(RECEIVE.length, Field.PF_FW_ARQLEN_ARQOVFL_M);
    return;
  }
  const length = Math.min(data.length, field(descriptor, Descriptor.LENGTH));
  const buffer = bufferOf(device, descriptor, length);
  if (buffer !== 0) u8.set(data.subarray(0, length), buffer);
  u8.fill(0, descriptor + Descriptor.PARAMS, descriptor + Descriptor.HIGH);
  u16[(descriptor + Descriptor.OPCODE) >> 1] = opcode;
  u16[(descriptor + Descriptor.LENGTH) >> 1] = length;
  u16[(descriptor + Descriptor.RESULT) >> 1] = buffer === 0 ? ReturnCode.EFAULT : ReturnCode.OK;
  Atomics.or(u16, descriptor >> 1, DONE | (buffer === 0 ? AdminFlag.ERR : 0));
  advance(device, RECEIVE);
  device.interrupts.raise(Cause.FIRMWARE);
}
