// The least of a driver, on the same thread as the card.
import { arena, Mempool } from "@burstline/core";
import { ALLOC_VIS, EvbPort, INIT_EVQ, LOG_CTRL, McdiError, Register, VADAPTOR_ALLOC } from "@burstline/ef10-registers";
import { powerOn } from "../src/card.ts";
import { ef10Models } from "../src/index.ts";
import { Message } from "../src/mcdi/message.ts";

const { u8, i32 } = arena;
const SIZE = 1 << 18;
const BAR_SIZE = 2 << 20;
const bar = arena.allocate(BAR_SIZE);
const memory = arena.allocate(SIZE, { align: 4096 });
const pool = Mempool.create("wire", { count: 256, bufferSize: 10_000 });
const dma = {
  resolve: (low, high, length) => (high === 0 && low >= memory && low + length <= memory + SIZE ? low : 0),
};
const bytesAt = (address, length) => Buffer.from(u8.subarray(address, address + length));

/** The address of one of 63 pages that the card can reach. */
export const page = (number) => memory + 4096 * (1 + number);

/** There is one at a time. */
export class Host {
  static current;
  interrupts = 0;
  epochBegun = false;
  wire = {
    linkUp: true,
    partner: -1,
    advertise: (word) => (this.advertised = word),
    pool,
    receive() {},
    transmit: (burst) => burst.free() && 0,
  };

  constructor(board = "x2522", args = "") {
    Host.current?.card.powerOff();
    Host.current = this;
    u8.fill(0, bar, bar + BAR_SIZE);
    u8.fill(0, memory, memory + SIZE);
    const setup = { board, mac: "00:0f:53:00:00:01", args: ef10Models[board].args.parse(args), bars: [bar, 0, bar] };
    this.card = powerOn(setup, { dma, wire: this.wire, interrupt: () => this.interrupts++ });
  }

  read = (register) => i32[(bar + register) >> 2];

  write(register, value) {
    i32[(bar + register) >> 2] = value;
  }

  poll() {
    for (let polls = 0; polls < 17; polls++) this.card.poll();
  }

  ring(words, payload = [], address = memory) {
    i32.set(words, memory >> 2);
    u8.set(payload, memory + 4 * words.length);
    this.write(Register.MC_DB_LWRD, 0);
    this.write(Register.MC_DB_HWRD, address);
    this.poll();
  }

  /** A response, the name of an error, "rebooted", or undefined if there is none yet. */
  get answer() {
    const header = i32[memory >> 2];
    if ((header & (1 << 23)) === 0) return undefined;
    const [start, length] = (header & 0x7f) === 0x7f ? [8, i32[(memory >> 2) + 1] >> 16] : [4, (header >> 8) & 0xff];
    const payload = bytesAt(memory + start, length & 0x3ff);
    if ((header & (1 << 22)) === 0) return new Message(payload);
    return length === 0 ? "rebooted" : Object.keys(McdiError).find((name) => McdiError[name] === payload.readInt32LE());
  }

  raw(code, payload) {
    this.ring([0x7f | (this.epochBegun << 21), code | (payload.length << 16)], payload);
    this.epochBegun = true;
    return this.answer;
  }

  /** Fields by name, both ways. A refusal gives the error's name. */
  call(command, values = {}, length = command.sizes?.IN ?? 0) {
    const request = new Message(length);
    for (const [name, value] of Object.entries(values)) {
      const [first, width] = command.request[name];
      request.set([first, Math.min(width, 32)], value);
    }
    const answer = this.raw(command.code, request.buffer);
    if (!(answer instanceof Message)) return answer;
    const fields = Object.entries(command.response ?? {}).filter(([, field]) => field[1] <= 32 && answer.has(field));
    return Object.fromEntries(fields.map(([name, field]) => [name, answer.get(field)]));
  }

  /** Gives the function its resources, and event queue 0 for the controller's events. */
  start() {
    this.call(LOG_CTRL, { LOG_DEST: LOG_CTRL.values.LOG_DEST_EVQ });
    this.call(ALLOC_VIS, { MIN_VI_COUNT: 4, MAX_VI_COUNT: 4 });
    this.call(VADAPTOR_ALLOC, { UPSTREAM_PORT_ID: EvbPort.ASSIGNED });
    this.addEventQueue(0, { FLAG_INTERRUPTING: 1 });
    return this;
  }

  addEventQueue(instance, values = {}) {
    u8.fill(0xff, page(instance), page(instance + 1));
    return this.call(INIT_EVQ, { INSTANCE: instance, SIZE: 512, DMA_ADDR: page(instance), ...values });
  }

  /** All that a queue has had, but for its first event, which says that it has started. */
  events(instance = 0) {
    const all = Array.from({ length: 511 }, (_, index) => new Message(bytesAt(page(instance) + 8 * (1 + index), 8)));
    return all.filter((event) => event.buffer.readInt32LE(4) !== -1);
  }
}
