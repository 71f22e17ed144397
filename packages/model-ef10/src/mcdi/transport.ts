// MCDI: the driver rings with the address of a request, and the controller writes its response over that.
import { arena } from "@burstline/core";
import { McdiEventValue, McdiHeader, Register, V2_EXTN } from "@burstline/ef10-registers";
import type { Dma } from "@burstline/emulator";
import { type Bar, Refusal } from "@burstline/model-kit";
import { mmio } from "@burstline/pci-function";
import { log } from "../log.ts";
import { Message } from "./message.ts";
import { demand } from "./refusal.ts";

const { u8 } = arena;

/** What a driver writes to put the doorbell in a known state. No request has this address. */
const SILENT = 1;
const ALIGNMENT = 256;
const WORD = 4;
const MAX_V1_PAYLOAD = 252;
const MAX_V2_PAYLOAD = 1020;
const WANTS_EVENT = 1;
/** Long enough that a driver which does not wait will notice. */
const BOOT_MILLISECONDS = 20;

interface TransportHost {
  readonly bar: Bar;
  readonly dma: Dma;
  readonly events: { notify(code: number, data: number): void };
}

type Executor = (code: number, request: Message) => Message;

const copyOf = (address: number, length: number): Message =>
  new Message(Buffer.from(u8.subarray(address, address + length)));

export class Transport {
  hung = false;
  afterReply: (() => void) | undefined;
  private readonly device: TransportHost;
  private readonly execute: Executor;
  /** Until a request starts a new epoch, each is taken to be from a driver that has missed the boot. */
  private awaitsEpoch = true;
  private bootEnd: number | undefined;

  constructor(device: TransportHost, execute: Executor) {
    this.device = device;
    this.execute = execute;
    this.reset();
  }

  /** Forgets a request that has not been answered. */
  reset(): void {
    this.hung = false;
    this.device.bar.write(Register.MC_DB_HWRD, SILENT);
  }

  demandNewEpoch(): void {
    this.awaitsEpoch = true;
  }

  pauseForBoot(): void {
    this.bootEnd = performance.now() + BOOT_MILLISECONDS;
  }

  poll(): boolean {
    const { bar } = this.device;
    // Despite its name, this register takes the low half of the address. It is written last.
    const low = bar.read(Register.MC_DB_HWRD);
    if (low === SILENT || this.hung || this.booting()) return false;
    const high = bar.read(Register.MC_DB_LWRD);
    if (bar.replace(Register.MC_DB_HWRD, low, SILENT)) this.serve(low, high);
    const { afterReply } = this;
    this.afterReply = undefined;
    afterReply?.();
    return true;
  }

  private booting(): boolean {
    if (this.bootEnd !== undefined && performance.now() >= this.bootEnd) this.bootEnd = undefined;
    return this.bootEnd !== undefined;
  }

  private serve(low: number, high: number): void {
    const reach = (length: number): number => (low % ALIGNMENT === 0 ? this.device.dma.resolve(low, high, length) : 0);
    const buffer = reach(WORD + MAX_V1_PAYLOAD);
    if (buffer === 0) return void log.debug("the doorbell's address is not mapped, or not aligned to 256 bytes");
    const header = copyOf(buffer, WORD);
    if (header.get(McdiHeader.RESPONSE)) return void log.debug("the doorbell was rung for a response");
    const extension = header.get(McdiHeader.CODE) === V2_EXTN.code ? copyOf(buffer + WORD, WORD) : undefined;
    const start = extension ? 2 * WORD : WORD;
    const room = extension ? MAX_V2_PAYLOAD : MAX_V1_PAYLOAD;
    const length = extension?.get(V2_EXTN.request.ACTUAL_LEN) ?? header.get(McdiHeader.DATALEN);
    const code = extension?.get(V2_EXTN.request.EXTENDED_CMD) ?? header.get(McdiHeader.CODE);

    this.awaitsEpoch &&= header.get(McdiHeader.NOT_EPOCH) === 1;
    // An error with no payload says that the controller has rebooted.
    let payload: Buffer = Buffer.alloc(0);
    let error = 0;
    try {
      if (!this.awaitsEpoch) {
        demand(length <= room && reach(start + length), "EINVAL", `a request of ${length} bytes does not fit`);
        payload = this.execute(code, copyOf(buffer + start, length)).buffer.subarray(0, room);
        demand(reach(start + payload.length), "EINVAL", "the response does not fit");
      }
    } catch (refusal) {
      if (!(refusal instanceof Refusal)) throw refusal;
      error = refusal.code;
      // The second version adds the number of the faulty argument, which the model leaves at zero.
      payload = Buffer.alloc(start);
      payload.writeUInt32LE(error);
    }

    u8.set(payload, buffer + start);
    if (extension) u8.set(extension.set(V2_EXTN.request.ACTUAL_LEN, payload.length).buffer, buffer + WORD);
    header.set(McdiHeader.DATALEN, extension ? 0 : payload.length);
    header.set(McdiHeader.ERROR, error !== 0 || this.awaitsEpoch).set(McdiHeader.RESPONSE, true);
    mmio.write(buffer, header.buffer.readInt32LE());
    if (header.get(McdiHeader.XFLAGS) & WANTS_EVENT) {
      const summary = header.get(McdiHeader.SEQ) | (header.get(McdiHeader.DATALEN) << 8) | ((error & 0xff) << 16);
      this.device.events.notify(McdiEventValue.CODE_CMDDONE, summary);
    }
  }
}
