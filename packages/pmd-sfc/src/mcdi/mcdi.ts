// The management controller's interface: one command at a time, in a buffer that its answer overwrites.

import { BurstlineError } from "@burstline/config";
import { arena } from "@burstline/core";
import { Deadline } from "@burstline/core/kit";
import { McdiHeader, Register, V2_EXTN } from "@burstline/ef10-registers";
import { mmio } from "@burstline/pci";
import { type Registers, ResetError } from "@burstline/pci/kit";
import { DmaBuffer } from "../dma-buffer.ts";
import type { PortLogs } from "../logs.ts";
import { CommandError } from "./command-error.ts";
import { Answer, type Command, encode, readField, type Values } from "./message.ts";

const TIMEOUT_MS = 10_000;
const MAX_V1_PAYLOAD = 252;
const MAX_PAYLOAD = 1024;
const V2_HEADER = 8;
const RESPONSE = 1 << McdiHeader.RESPONSE[0];
/** The high half of BIU_MC_SFT_STATUS, once the controller has booted. */
const BOOTED = 0xb007;
/** No command can have this address, since a buffer is aligned to 256 bytes. */
const DOORBELL_RECOVERY = 1;

const nap = new Int32Array(new SharedArrayBuffer(4));

export class Mcdi {
  readonly registers: Registers;
  readonly logs: PortLogs;
  private readonly buffer: DmaBuffer;
  private turn: Promise<unknown> | undefined;
  private sequence = 0;
  private bootStatus = 0;
  /** "new" until the controller has answered once. A reboot makes it refuse all but a new driver's first command. */
  private epoch: "new" | "running" | "over" | "stuck" = "over";

  constructor(registers: Registers, logs: PortLogs) {
    this.registers = registers;
    this.logs = logs;
    this.buffer = new DmaBuffer(registers.pci, V2_HEADER + MAX_PAYLOAD, "a card's commands");
  }

  /** False once the controller has rebooted or has left a command unanswered, until `begin`. */
  get alive(): boolean {
    return (this.epoch === "new" || this.epoch === "running") && this.readBootStatus() === this.bootStatus;
  }

  get idle(): boolean {
    return this.alive && this.turn === undefined;
  }

  /** Waits for the controller to be ready for a new driver. */
  async begin(): Promise<void> {
    await this.turn;
    // A late answer must not land on the next command.
    if (this.epoch === "stuck") await this.resetFunction();
    await this.registers.waitFor("the controller to boot", TIMEOUT_MS, () => this.readBootStatus() >>> 16 === BOOTED);
    // A driver that died may have written half an address. See `ef10_mcdi_init`.
    this.registers.write(Register.MC_DB_HWRD, DOORBELL_RECOVERY);
    this.bootStatus = this.readBootStatus();
    this.epoch = "new";
  }

  /** Ends all DMA, with no help from the controller. */
  async resetFunction(): Promise<void> {
    await this.registers.pci.reset();
    this.epoch = "over";
  }

  /** The controller has forgotten this driver. */
  end(): void {
    if (this.epoch !== "stuck") this.epoch = "over";
  }

  /** The request has its command's first length, or `size`, or more if the values need it. */
  call<Of extends Command>(
    command: Of,
    values: Values<Of["request"]> = {},
    size = command.sizes?.IN,
  ): Promise<Answer<Of["response"]>> {
    const request = encode(command.request ?? {}, values, size);
    const exchange = async () => new Answer(command.response, await this.exchange(command, request));
    const answer = this.turn ? this.turn.then(exchange) : exchange();
    const turn = answer
      .catch(() => {})
      .then(() => {
        if (this.turn === turn) this.turn = undefined;
      });
    this.turn = turn;
    return answer;
  }

  /** For something that the card does after a command. `step` follows "waiting for". */
  async waitFor(step: string, milliseconds: number, done: () => boolean): Promise<void> {
    await this.registers.waitFor(step, milliseconds, () => !this.alive || done());
    if (!this.alive) throw new ResetError(`waiting for ${step}`);
  }

  /** Blocks this thread until the command that is under way has its answer, for a caller that cannot await it. */
  block(milliseconds: number): void {
    const deadline = new Deadline(milliseconds);
    while (this.turn && this.alive && !this.answered && !deadline.passed()) Atomics.wait(nap, 0, 0, 0.05);
  }

  /** Only after the function's reset. */
  destroy(): void {
    this.end();
    this.buffer.destroy();
  }

  private get answered(): boolean {
    return (mmio.read(this.buffer.address) & RESPONSE) !== 0;
  }

  /** See `ef10_mcdi_poll_reboot`. */
  private readBootStatus(): number {
    return this.registers.read(Register.BIU_MC_SFT_STATUS);
  }

  private async exchange(command: Command, request: Buffer): Promise<Buffer> {
    if (this.registers.gone) throw new BurstlineError("ENODEV", "the card has gone");
    if (!this.alive) throw new ResetError(command.name);
    this.post(command, request);
    try {
      await this.registers.waitFor(`the answer to ${command.name}`, TIMEOUT_MS, () => this.answered || !this.alive);
    } catch (error) {
      this.epoch = "stuck";
      throw error;
    }
    if (!this.answered) throw new ResetError(command.name);
    return this.takeAnswer(command);
  }

  /** See `efx_mcdi_request_start` and `ef10_mcdi_send_request`. */
  private post({ code }: Command, request: Buffer): void {
    this.sequence = (this.sequence + 1) % 16;
    const common = { RESYNC: true, SEQ: this.sequence, NOT_EPOCH: this.epoch !== "new" };
    // The boot ROM, which answers after a failed assertion, knows only the first version of the header.
    const headers =
      code < V2_EXTN.code && request.length <= MAX_V1_PAYLOAD
        ? [encode(McdiHeader, { ...common, CODE: code, DATALEN: request.length }, 4)]
        : [
            encode(McdiHeader, { ...common, CODE: V2_EXTN.code }, 4),
            encode(V2_EXTN.request, { EXTENDED_CMD: code, ACTUAL_LEN: request.length }, 4),
          ];
    const message = Buffer.concat([...headers, request]);
    this.logs.command("REQ", message);
    arena.u8.set(message, this.buffer.address);
    // Despite their names, the first takes the high half of the address, and the second the low half.
    this.registers.write(Register.MC_DB_LWRD, Math.floor(this.buffer.busAddress / 2 ** 32));
    this.registers.write(Register.MC_DB_HWRD, this.buffer.busAddress | 0);
  }

  /** See `efx_mcdi_read_response_header`. */
  private takeAnswer({ name, code }: Command): Buffer {
    const whole = this.buffer.copy();
    const extension = readField(whole, McdiHeader.CODE) === V2_EXTN.code ? whole.subarray(4) : undefined;
    const start = extension ? V2_HEADER : 4;
    const length = extension ? readField(extension, V2_EXTN.request.ACTUAL_LEN) : readField(whole, McdiHeader.DATALEN);
    const answers = extension ? readField(extension, V2_EXTN.request.EXTENDED_CMD) : readField(whole, McdiHeader.CODE);
    const failed = readField(whole, McdiHeader.ERROR) !== 0;
    this.logs.command("RESP", whole.subarray(0, start + length));
    // An error with no code is how the controller says that it has rebooted.
    if (failed && length === 0) {
      this.end();
      throw new ResetError(name);
    }
    if (answers !== code || readField(whole, McdiHeader.SEQ) !== this.sequence) {
      this.epoch = "stuck";
      throw new BurstlineError("EIO", `the card's answer to ${name} is for another command`);
    }
    if (this.epoch === "new") this.epoch = "running";
    const payload = whole.subarray(start, start + length);
    if (failed) throw new CommandError(name, readField(payload, [0, 32]));
    return payload;
  }
}
