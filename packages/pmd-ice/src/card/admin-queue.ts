import { BurstlineError } from "@burstline/config";
import { arena } from "@burstline/core";
import { AdminFlag, Field, Opcode, Register, ReturnCode } from "@burstline/ice-registers";
import { mmio } from "@burstline/pci";
import { type Hardware, log } from "./hardware.ts";
import { type BitField, halfAt, structure, wordAt } from "./structure.ts";

const { u8, u16 } = arena;

export const MAX_BUFFER = 4096;
const LARGE_BUFFER = 512;
const ENTRIES = 32;
const COMMAND_MS = 2000;

enum Descriptor {
  Flags = 0,
  Opcode = 2,
  Length = 4,
  Result = 6,
  Parameters = 16,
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

export type Command = keyof typeof Opcode;
type Result = keyof typeof ReturnCode;

/** The ICE_DBG_ bit of each kind of command. The first match decides, and the rest are ICE_DBG_INIT. */
const DEBUG_BITS: readonly (readonly [RegExp, number])[] = [
  [/LINK|_AN|EVENT_MASK/, 1 << 4],
  [/PHY/, 1 << 5],
  [/TXQS/, 1 << 6],
  [/NVM/, 1 << 7],
  [/RSS/, 1 << 9],
  [/SW_|VSI|VLAN/, 1 << 13],
  [/SCHED|TOPO/, 1 << 14],
  [/PKG/, 1 << 16],
  [/_RES$/, 1 << 17],
];
const DEBUG_INIT = 1 << 1;
const DEBUG_ALL_COMMANDS = 0xf << 24;

export interface Request {
  /** Fields of the descriptor's 16 bytes of parameters. */
  readonly parameters?: readonly BitField[];
  /** A buffer for the firmware to read, or the size of one for it to fill. */
  readonly data?: Uint8Array | number;
  /** Refusals that the caller deals with. */
  readonly tolerate?: readonly Result[] | "any";
}

export interface Reply {
  readonly result: string;
  readonly parameters: Buffer;
  readonly data: Buffer;
}

const copyOf = (address: number, length: number): Buffer => Buffer.from(u8.subarray(address, address + length));
const bufferFlags = (size: number): number => (size > 0 ? AdminFlag.BUF : 0) | (size > LARGE_BUFFER ? AdminFlag.LB : 0);

/** The two rings to and from the firmware. Its user sends one command at a time. */
export class AdminQueue {
  readonly hardware: Hardware;
  private readonly debugMask: number;
  private readonly memory: number;
  private readonly unmap: () => void;
  private nextCommand = 0;
  private nextEvent = 0;
  private unanswered = false;

  constructor(hardware: Hardware, debugMask: number) {
    const length = (Page.EventBuffers + ENTRIES) * MAX_BUFFER;
    this.hardware = hardware;
    this.debugMask = debugMask;
    this.memory = arena.allocate(length, { align: MAX_BUFFER, purpose: "an admin queue" });
    try {
      this.unmap = hardware.pci.mapDma({ address: this.memory, length });
    } catch (error) {
      arena.free(this.memory);
      throw error;
    }
  }

  /** False after any reset, which disables the rings, and after a command has timed out. */
  get alive(): boolean {
    return !this.unanswered && (this.hardware.read(Register.PF_FW_ATQLEN) & Field.PF_FW_ATQLEN_ATQENABLE_M) !== 0;
  }

  enable(): void {
    const { hardware } = this;
    this.nextCommand = 0;
    this.nextEvent = 0;
    this.unanswered = false;
    for (let index = 0; index < ENTRIES; index++) this.offerEvent(index);
    for (const [ring, page] of [
      ["ATQ", Page.Commands],
      ["ARQ", Page.Events],
    ] as const) {
      hardware.write(Register[`PF_FW_${ring}H`], 0);
      hardware.write(Register[`PF_FW_${ring}T`], 0);
      hardware.write(Register[`PF_FW_${ring}BAL`], this.page(page));
      hardware.write(Register[`PF_FW_${ring}BAH`], 0);
      hardware.write(Register[`PF_FW_${ring}LEN`], ENTRIES | Field.PF_FW_ATQLEN_ATQENABLE_M);
    }
    hardware.write(Register.PF_FW_ARQT, ENTRIES - 1);
  }

  async send(command: Command, request: Request = {}): Promise<Reply> {
    const { data = 0, tolerate = [] } = request;
    const size = typeof data === "number" ? data : data.length;
    this.requireAlive(command);
    const descriptor = this.post(command, request, size);
    await this.awaitAnswer(command);
    const code = u16[(descriptor + Descriptor.Result) >> 1] & 0xff;
    const result = Object.entries(ReturnCode).find(([, value]) => value === code)?.[0] ?? `error ${code}`;
    const reply = {
      result,
      parameters: copyOf(descriptor + Descriptor.Parameters, 16),
      data: copyOf(this.page(Page.CommandBuffer), size),
    };
    this.trace(command, reply);
    if (result === "OK" || tolerate === "any" || tolerate.includes(result as Result)) return reply;
    throw new BurstlineError(result === "ENOSPC" ? "ENOSPC" : "EIO", `the firmware refused ${command} with ${result}`);
  }

  /** The opcodes of the events that have come since the last call. */
  takeEvents(): number[] {
    const head = this.hardware.read(Register.PF_FW_ARQH) & Field.PF_FW_ARQH_ARQH_M;
    const opcodes: number[] = [];
    for (; head < ENTRIES && this.nextEvent !== head; this.nextEvent = (this.nextEvent + 1) % ENTRIES) {
      opcodes.push(u16[(this.page(Page.Events) + this.nextEvent * Descriptor.Size + Descriptor.Opcode) >> 1]);
      this.offerEvent(this.nextEvent);
      this.hardware.write(Register.PF_FW_ARQT, this.nextEvent);
    }
    return opcodes;
  }

  destroy(): void {
    this.unmap();
    arena.free(this.memory);
  }

  private page(index: number): number {
    return this.memory + index * MAX_BUFFER;
  }

  private requireAlive(command: Command): void {
    if (!this.alive) throw new BurstlineError("EIO", `${command} failed, because the card is being reset`);
  }

  private post(command: Command, { parameters = [], data }: Request, size: number): number {
    const descriptor = this.page(Page.Commands) + this.nextCommand * Descriptor.Size;
    const buffer = this.page(Page.CommandBuffer);
    const outgoing = data instanceof Uint8Array;
    u8.set(outgoing ? data : new Uint8Array(size), buffer);
    const fields = [
      halfAt(Descriptor.Flags, AdminFlag.SI | bufferFlags(size) | (outgoing ? AdminFlag.RD : 0)),
      halfAt(Descriptor.Opcode, Opcode[command]),
      halfAt(Descriptor.Length, size),
      wordAt(Descriptor.BufferLow, size > 0 ? buffer : 0),
      ...parameters.map(([first, width, value]): BitField => [8 * Descriptor.Parameters + first, width, value]),
    ];
    u8.set(structure(Descriptor.Size, ...fields), descriptor);
    this.nextCommand = (this.nextCommand + 1) % ENTRIES;
    this.hardware.write(Register.PF_FW_ATQT, this.nextCommand);
    return descriptor;
  }

  private async awaitAnswer(command: Command): Promise<void> {
    const answered = (): boolean => {
      this.requireAlive(command);
      return this.hardware.read(Register.PF_FW_ATQH) === this.nextCommand;
    };
    try {
      await this.hardware.waitFor(`the firmware to answer ${command}`, COMMAND_MS, answered);
    } catch (error) {
      // A late answer would land in the next command's buffer.
      this.unanswered = true;
      throw error;
    }
    mmio.barrier();
  }

  private offerEvent(index: number): void {
    const fields = [
      halfAt(Descriptor.Flags, bufferFlags(MAX_BUFFER)),
      halfAt(Descriptor.Length, MAX_BUFFER),
      wordAt(Descriptor.BufferLow, this.page(Page.EventBuffers + index)),
    ];
    u8.set(structure(Descriptor.Size, ...fields), this.page(Page.Events) + index * Descriptor.Size);
  }

  private trace(command: Command, { result, parameters, data }: Reply): void {
    const bit = DEBUG_BITS.find(([pattern]) => pattern.test(command))?.[1] ?? DEBUG_INIT;
    if (!(this.debugMask & (bit | DEBUG_ALL_COMMANDS))) return;
    log.debug(
      `${this.hardware.pci.address}: ${command}: ${result} ${parameters.toString("hex")} ${data.toString("hex", 0, 64)}`,
    );
  }
}
