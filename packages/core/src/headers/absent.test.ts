import { ethernetFrame, ipFrame } from "@burstline/harness";
import { expect, test } from "vitest";
import { Root } from "../arena/layout.ts";
import * as core from "../index.ts";

const { arena, arp, copyBytes, ethernet, ipv4, ipv6, mbuf, rewrite, tcp, transportChecksum, udp } = core;
const VIEWS = Object.entries(core).filter(
  ([, view]) => typeof view === "object" && Object.hasOwn(view, "of") && Object.hasOwn(view, "at"),
);
const pool = core.Mempool.create("absent", { count: 64 });
const ones = arena.allocate(256);
arena.u8.fill(0xff, ones, ones + 256);

/** All that lies before the heap: the null page, and what the allocator and the threads keep. */
const lowMemory = () => Buffer.from(arena.u8.subarray(0, Root.Heap));

function expectNoWrite(action) {
  const before = lowMemory();
  action();
  expect(lowMemory().equals(before)).toBe(true);
}

test("all twelve views are found", () => expect(VIEWS).toHaveLength(12));

test.each(VIEWS)("no function of %s writes at 0, or at an offset from it", (_, view) => {
  const functions = Object.entries(view).filter(([name, value]) => value instanceof Function && name !== "of");
  expectNoWrite(() => {
    for (const [, call] of functions)
      for (const header of [0, 6, 14, 40, 54, 64, 1500, 0xffff + 54]) call(header, ones + 7, 0x55, 17, 100);
  });
});

test("what is reached from an absent header is absent too", () => {
  expectNoWrite(() => {
    ethernet.copyAddress(ethernet.source(0), ones);
    ethernet.copyAddress(arp.targetMac(0), ones);
    copyBytes(ipv6.destination(0), ones, 16);
    copyBytes(udp.payload(0), ones, 256);
    tcp.setChecksum(ipv6.payload(ipv6.payload(0)), 0xffff);
    expect(mbuf.read(pool.fromBytes(ipFrame({})), 0, 40, udp.payload(0))).toBe(false);
  });
});

test("a getter does not show what a setter was given", () => {
  ipv4.setSource(0, 0x0a000001);
  tcp.setFlags(0, tcp.SYN);
  expect([ipv4.source(0), tcp.flags(0), ethernet.type(0), ethernet.payloadType(0)]).toEqual([0, 0, 0, 0]);
});

test.each([6, 17])("a checksum of protocol %i needs both of its headers", (protocol) => {
  const frame = ipFrame({ protocol });
  const m = pool.fromBytes(frame);
  const [l3, l4] = [ipv4.of(m), ipv4.payload(ipv4.of(m))];
  expectNoWrite(() => {
    for (const headers of [
      [l3, 0],
      [0, l4],
      [0, 0],
    ]) {
      expect(transportChecksum.update(m, ...headers, protocol)).toBe(false);
      expect(transportChecksum.isRight(m, ...headers, protocol)).toBe(false);
    }
  });
  expect(Buffer.from(mbuf.toBytes(m))).toEqual(frame);
});

test("nothing is rewritten in a frame that is not IP, nor in no mbuf", () => {
  const m = pool.fromBytes(ethernetFrame(0x0806, Buffer.alloc(46)));
  expectNoWrite(() => {
    for (const change of Object.values(rewrite)) expect([change(m, ones), change(0, ones)]).toEqual([false, false]);
  });
});

test("even a program's own write at an offset from 0 leaves the allocator whole", () => {
  const inUse = arena.bytesInUse();
  arena.u8.fill(0xff, 0, 0xffff + 54);
  arena.free(arena.allocate(64));
  expect(arena.bytesInUse()).toBe(inUse);
  arena.u8.fill(0, 0, 0xffff + 54);
});
