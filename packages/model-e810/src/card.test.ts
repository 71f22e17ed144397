import { arena, Mempool } from "@burstline/core";
import { EFFORT } from "@burstline/harness";
import { AdminFlag, Opcode, Register, ReturnCode } from "@burstline/ice-registers";
import fc from "fast-check";
import { beforeEach, expect, test } from "vitest";
import { powerOn } from "./card.ts";
import { MddEvent } from "./interrupts.ts";

const { u8, i32, view } = arena;
const bar = arena.allocate(8 << 20);
const ring = arena.allocate(1 << 16, { align: 4096 });
const [buffer, txRing, data] = [ring + 4096, ring + 8192, ring + 16_384];
const dma = { resolve: (low, high, length) => (high === 0 && low >= ring && low + length <= ring + 65_536 ? low : 0) };
const pool = Mempool.create("wire", { count: 256, bufferSize: 10_000 });
const wire = { linkUp: true, partner: -1, advertise() {}, pool, receive() {}, transmit: (burst) => burst.free() && 0 };
const card = powerOn({ mac: "02:00:00:00:00:01", bars: [bar] }, { dma, wire, interrupt() {} });
const read = (register) => i32[(bar + register) >> 2];
const write = (register, value) => view.setInt32(bar + register, value, true);

function reset() {
  card.reset();
  write(Register.GL_MDET_TX_TCLAN, -1);
  write(Register.PF_FW_ATQBAL, ring);
  write(Register.PF_FW_ATQLEN, 32 | (1 << 31));
}

function command(opcode, params = [], bytes = [], address = buffer) {
  const head = read(Register.PF_FW_ATQH);
  const at = ring + 32 * head;
  const flags = AdminFlag.SI | (bytes.length > 0 ? AdminFlag.BUF | AdminFlag.RD : 0);
  i32.set([flags | (opcode << 16), bytes.length, 0, 0, 0, 0, 0, address], at >> 2);
  u8.set(params, at + 16);
  u8.set(bytes, buffer);
  write(Register.PF_FW_ATQT, (head + 1) % 32);
  card.poll();
  expect(u8[at] & AdminFlag.DD).toBe(AdminFlag.DD);
  return view.getUint16(at + 6, true);
}

function addTxQueue(length) {
  command(Opcode.ADD_VSI, [0, 0, 0, 0, 0, 0, 2], Buffer.alloc(128));
  command(Opcode.GET_DFLT_TOPO, [], Buffer.alloc(512));
  const group = Buffer.alloc(56);
  group.writeUInt32LE(view.getUint32(buffer + 8 + 7 * 24 + 4, true));
  group[4] = 1;
  const context = BigInt(txRing >> 7) | (3n << 80n) | (BigInt(length) << 135n) | (1n << 152n);
  for (let at = 0; at < 22; at++) group[16 + at] = Number((context >> BigInt(8 * at)) & 0xffn);
  return command(Opcode.ADD_TXQS, [1], group);
}

function send(descriptors) {
  reset();
  expect(addTxQueue(64)).toBe(ReturnCode.OK);
  i32.set(descriptors.flat(), txRing >> 2);
  write(Register.QTX_COMM_DBELL(0), descriptors.length);
  for (let polls = 0; polls < 8; polls++) card.poll();
  return (read(Register.GL_MDET_TX_TCLAN) >> 26) & 0x1f;
}

beforeEach(reset);

test("refuses unknown commands, unmapped buffers, and work without its lock", () => {
  expect(command(0x7777)).toBe(ReturnCode.ESRCH);
  expect(command(Opcode.LIST_DEV_CAPS, [], Buffer.alloc(512), 64)).toBe(ReturnCode.EFAULT);
  expect(command(Opcode.DOWNLOAD_PKG, [], Buffer.alloc(4096))).toBe(ReturnCode.EPERM);
  expect(command(Opcode.REQ_RES, [4, 0, 2])).toBe(ReturnCode.OK);
  expect(command(Opcode.REQ_RES, [4, 0, 2])).toBe(ReturnCode.EBUSY);
  expect(command(Opcode.DOWNLOAD_PKG, [], Buffer.alloc(4096))).toBe(ReturnCode.EBADBUF);
});

test("profiles outlast a reset of the function, and TCAM entries do not", () => {
  const [PROFILE, TCAM] = [0x60, 0x61];
  const free = (type) => {
    const id = view.getUint16(buffer + 4, true);
    reset();
    return command(Opcode.FREE_RES, [1], [type, 0, 1, 0, id, id >> 8]);
  };
  const results = [PROFILE, TCAM].flatMap((type) => [
    command(Opcode.ALLOC_RES, [1], [type, 0, 1, 0, 0, 0]),
    free(type),
  ]);
  expect(results).toEqual([ReturnCode.OK, ReturnCode.OK, ReturnCode.OK, ReturnCode.ENOENT]);
});

test.each([32, 100, 8191])("refuses a ring of %i descriptors", (length) => {
  expect(addTxQueue(length)).toBe(ReturnCode.EINVAL);
});

test("a broken descriptor is an MDD event", () => {
  const piece = (size, last = true, address = data) => [address, 0, last ? 0x30 : 0, size << 2];
  expect(send([piece(17)])).toBe(0);
  expect(u8[txRing + 8] & 0xf).toBe(0xf);
  expect(send([piece(16)])).toBe(MddEvent.FRAME_LENGTH);
  expect(send([piece(9729)])).toBe(MddEvent.FRAME_LENGTH);
  expect(send([piece(60, true, 64)])).toBe(MddEvent.UNMAPPED_MEMORY);
  expect(send([...Array(8).fill(piece(20, false)), piece(20)])).toBe(MddEvent.TOO_MANY_BUFFERS);
});

test("answers every rubbish command", () => {
  const bytes = (maxLength) => fc.array(fc.oneof(fc.nat(4), fc.nat(255)), { maxLength, size: "max" });
  const opcodes = fc.constantFrom(...Object.values(Opcode));
  fc.assert(
    fc.property(opcodes, bytes(8), bytes(160), (...args) => command(...args) <= ReturnCode.EACCES_BMCU),
    { numRuns: 3000 * EFFORT },
  );
});

test("rubbish descriptors lose no mbuf", () => {
  const low = fc.integer().map((word) => word & ~0xe);
  const descriptor = fc.tuple(fc.oneof(fc.constant(data), fc.integer()), fc.constant(0), low, fc.integer());
  fc.assert(
    fc.property(fc.array(descriptor, { maxLength: 12 }), (descriptors) => {
      send(descriptors);
      expect(pool.inUse).toBe(0);
    }),
    { numRuns: 300 * EFFORT },
  );
});
