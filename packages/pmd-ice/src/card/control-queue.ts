import { BurstlineError } from "@burstline/config";
import { arena } from "@burstline/core";
import { AdminFlag, Field } from "@burstline/ice-registers";
import { mmio } from "@burstline/pci";
import type { Registers } from "@burstline/pci/kit";
import { type BitField, BusAddresses, packFields, ResetError } from "@burstline/pci/kit";
import { halfAt, wordAt } from "./fields.ts";

const { u8, i32 } = arena;
const { PF_FW_ATQLEN_ATQENABLE_M: ENABLED, PF_FW_ATQLEN_ATQCRIT_M: CRITICAL } = Field;

export const MAX_BUFFER = 4096;
const LARGE_BUFFER = 512;
const ENTRIES = 32;
const ANSWER_MS = 2000;

export enum Descriptor {
  Flags = 0,
  Opcode = 2,
  Length = 4,
  Result = 6,
  CookieHigh = 8,
  CookieLow = 12,
  Parameters = 16,
  BufferHigh = 24,
  BufferLow = 28,
  Size = 32,
}

/** A page for each ring, one for the command in flight, and one for each event. */
enum Page {
  Commands,
  Events,
  CommandBuffer,
  EventBuffers,
}

/** Finds a register by the end of Intel's name for it. */
type RegisterOf = (name: `${"ATQ" | "ARQ"}${"H" | "T" | "BAL" | "BAH" | "LEN"}`) => number;

export interface Message {
  readonly descriptor: Buffer;
  readonly data: Buffer;
}

const copyOf = (address: number, length: number): Buffer => Buffer.from(u8.subarray(address, address + length));
const bufferFlags = (size: number): number => (size > 0 ? AdminFlag.BUF : 0) | (size > LARGE_BUFFER ? AdminFlag.LB : 0);

/** `content` is a buffer for the other side to read, or the size of one for it to fill. */
export function describe(opcode: number, content: Uint8Array | number, fields: readonly BitField[]): Message {
  const data = typeof content === "number" ? Buffer.alloc(content) : Buffer.from(content);
  const outgoing = typeof content !== "number" && data.length > 0;
  const descriptor = packFields(
    Descriptor.Size,
    halfAt(Descriptor.Flags, AdminFlag.SI | bufferFlags(data.length) | (outgoing ? AdminFlag.RD : 0)),
    halfAt(Descriptor.Opcode, opcode),
    halfAt(Descriptor.Length, data.length),
    ...fields,
  );
  return { descriptor, data };
}

/** A ring for commands and one for events: a PF's admin queue, or a VF's mailbox. It has one command in flight. */
export class ControlQueue<Hardware extends Registers> {
  readonly hardware: Hardware;
  private readonly register: RegisterOf;
  private readonly bus: BusAddresses;
  private readonly memory: number;
  private readonly unmap: () => void;
  private nextCommand = 0;
  private nextEvent = 0;
  private unanswered = false;

  constructor(hardware: Hardware, register: RegisterOf) {
    const length = (Page.EventBuffers + ENTRIES) * MAX_BUFFER;
    this.hardware = hardware;
    this.register = register;
    this.bus = new BusAddresses(hardware.pci.dmaOffset);
    this.memory = arena.allocate(length, { align: MAX_BUFFER, purpose: "an admin queue" });
    try {
      this.unmap = hardware.pci.mapDma({ address: this.memory, length });
    } catch (error) {
      arena.free(this.memory);
      throw error;
    }
  }

  /** False after any reset, which disables the rings. See `ice_check_sq_alive`. */
  get enabled(): boolean {
    return (this.hardware.read(this.register("ATQLEN")) & ENABLED) !== 0;
  }

  /** False also when the card has given the rings up, and after a command has timed out. */
  get alive(): boolean {
    return !this.unanswered && (this.hardware.read(this.register("ATQLEN")) & (ENABLED | CRITICAL)) === ENABLED;
  }

  /** See `ice_cfg_cq_regs` and `ice_cfg_rq_regs`. */
  enable(): void {
    const { hardware, register } = this;
    this.nextCommand = 0;
    this.nextEvent = 0;
    this.unanswered = false;
    for (let index = 0; index < ENTRIES; index++) this.offerEvent(index);
    for (const [ring, page] of [
      ["ATQ", Page.Commands],
      ["ARQ", Page.Events],
    ] as const) {
      hardware.write(register(`${ring}H`), 0);
      hardware.write(register(`${ring}T`), 0);
      hardware.write(register(`${ring}BAL`), this.bus.low(this.page(page)));
      hardware.write(register(`${ring}BAH`), this.bus.high(this.page(page)));
      hardware.write(register(`${ring}LEN`), ENTRIES | ENABLED);
    }
    hardware.write(register("ARQT"), ENTRIES - 1);
  }

  destroy(): void {
    this.unmap();
    arena.free(this.memory);
  }

  /** Gives the message as the firmware has left it. See `ice_sq_send_cmd_nolock` and `ice_sq_done`. */
  protected async execute(title: string, message: Message): Promise<Message> {
    const descriptor = this.post(title, message);
    const taken = (): boolean => this.hardware.read(this.register("ATQH")) === this.nextCommand;
    await this.awaitAnswer("the firmware", title, taken);
    const data = copyOf(this.page(Page.CommandBuffer), message.data.length);
    return { descriptor: copyOf(descriptor, Descriptor.Size), data };
  }

  /** Returns the descriptor's address. */
  protected post(title: string, { descriptor, data }: Message): number {
    this.requireAlive(title);
    const address = this.page(Page.Commands) + this.nextCommand * Descriptor.Size;
    u8.set(descriptor, address);
    u8.set(data, this.page(Page.CommandBuffer));
    if (data.length > 0) {
      i32[(address + Descriptor.BufferHigh) >> 2] = this.bus.high(this.page(Page.CommandBuffer));
      i32[(address + Descriptor.BufferLow) >> 2] = this.bus.low(this.page(Page.CommandBuffer));
    }
    this.nextCommand = (this.nextCommand + 1) % ENTRIES;
    this.hardware.write(this.register("ATQT"), this.nextCommand);
    return address;
  }

  protected async awaitAnswer(from: string, title: string, answered: () => boolean): Promise<void> {
    try {
      await this.hardware.waitFor(`${from} to answer ${title}`, ANSWER_MS, () => {
        const done = answered();
        this.requireAlive(title);
        return done;
      });
    } catch (error) {
      // A late answer would be taken for the next command's.
      this.unanswered = true;
      throw error;
    }
    mmio.barrier();
  }

  /** What has come on the event ring since the last call. See `ice_clean_rq_elem`. */
  protected takeMessages(): Message[] {
    const head = this.hardware.read(this.register("ARQH")) & Field.PF_FW_ARQH_ARQH_M;
    const messages: Message[] = [];
    if (!this.enabled) return messages;
    for (; head < ENTRIES && this.nextEvent !== head; this.nextEvent = (this.nextEvent + 1) % ENTRIES) {
      const descriptor = copyOf(this.page(Page.Events) + this.nextEvent * Descriptor.Size, Descriptor.Size);
      const length = Math.min(descriptor.readUInt16LE(Descriptor.Length), MAX_BUFFER);
      messages.push({ descriptor, data: copyOf(this.page(Page.EventBuffers + this.nextEvent), length) });
      this.offerEvent(this.nextEvent);
      this.hardware.write(this.register("ARQT"), this.nextEvent);
    }
    return messages;
  }

  private page(index: number): number {
    return this.memory + index * MAX_BUFFER;
  }

  private requireAlive(title: string): void {
    if (this.alive) return;
    throw this.enabled
      ? new BurstlineError("EIO", `${title} failed, because the card does not answer`)
      : new ResetError(title);
  }

  /** See `ice_alloc_rq_bufs`. */
  private offerEvent(index: number): void {
    const fields = [
      halfAt(Descriptor.Flags, bufferFlags(MAX_BUFFER)),
      halfAt(Descriptor.Length, MAX_BUFFER),
      wordAt(Descriptor.BufferHigh, this.bus.high(this.page(Page.EventBuffers + index))),
      wordAt(Descriptor.BufferLow, this.bus.low(this.page(Page.EventBuffers + index))),
    ];
    u8.set(packFields(Descriptor.Size, ...fields), this.page(Page.Events) + index * Descriptor.Size);
  }
}
