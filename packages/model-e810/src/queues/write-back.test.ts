import { arena } from "@burstline/core";
import { expect, test } from "vitest";
import { ABSENT } from "../frame/frame.ts";
import { WriteBack } from "./write-back.ts";

const descriptor = arena.allocate(64);
/** By the shifts of Intel's ICE_RXD_QW1_ names. */
const field = (shift, bits) => Number(BigInt.asUintN(bits, arena.view.getBigUint64(descriptor + 8, true) >> shift));

test.each([
  [0, 16],
  [1, 32],
])("legacy profile %i fills %i bytes, with each field in its place", (rxdid, size) => {
  const frame = { packetType: 0x9b, hash: 0x1234_5678, hashed: true, cast: 0, innerTag: 0x2005, outerTag: ABSENT };
  const writeBack = new WriteBack(undefined, size, true);
  const write = (...args) => writeBack.writeStatus(descriptor, writeBack.fill(descriptor, rxdid, ...args));
  arena.u8.fill(0xff, descriptor, descriptor + 64);
  write(9000, { ...frame, checksumsChecked: true, badTransportChecksum: true, flowId: 7 });
  expect([field(0n, 19), field(19n, 8), field(30n, 8), field(38n, 14)]).toEqual([0x380f, 0x10, 0x9b, 9000]);
  expect([arena.u16[(descriptor + 2) >> 1], arena.i32[(descriptor + 4) >> 2]]).toEqual([0x2005, 0x1234_5678]);
  if (size === 32) expect([arena.u16[(descriptor + 16) >> 1], arena.i32[(descriptor + 28) >> 2]]).toEqual([0x10, 7]);
  expect(arena.u8[descriptor + size]).toBe(0xff);

  write(2048, undefined);
  expect([field(0n, 19), field(38n, 14)]).toEqual([1, 2048]);
});
