import { arena, mbuf } from "@burstline/core";
import { TxStatus } from "@burstline/ethdev";
import { ethernetFrame, hexBytes } from "@burstline/harness";
import { pool } from "@burstline/harness/slots";
import { afterEach, describe, expect, test, vi } from "vitest";
import { bondOver, burst, emptied, flows, from } from "./bond-rig.js";

const FLOWS = flows(96);
const own = (index) => `02:00:00:00:01:0${index}`;
const counts = (sent) => sent.map(({ length }) => length);
const real = (frames) => frames.filter(({ length }) => length > 1);
const fakeTicks = () => vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });

afterEach(() => vi.useRealTimers());

describe.each(["0", "1", "2,xmit_policy=l34", "3", "5", "6"])("in mode=%s", (mode) => {
  test.each(["unplug", "link loss"])("a queue that has not heard of a member's %s loses nothing", async (fault) => {
    const { slots, port, send } = await bondOver(3, `mode=${mode}`);
    const old = await port.openTx();
    if (fault === "unplug") slots[0].pull();
    else slots[0].setLink(false);
    const sent = await send(FLOWS, old);
    expect([sent.status, sent[0], new Set(sent.flat().map((frame) => frame.toString("hex"))).size]).toEqual([
      TxStatus.Sent,
      [],
      FLOWS.length,
    ]);
  });

  test("with no link left, the burst stays the caller's", async () => {
    const { slots, port, send } = await bondOver(2, `mode=${mode}`);
    for (const slot of slots) slot.setLink(false);
    const { status, left } = await send(FLOWS);
    expect([status, left, port.link.up]).toEqual([TxStatus.Gone, FLOWS, false]);
  });
});

test("round-robin goes on from where the last burst ended", async () => {
  const { send } = await bondOver(3, "mode=0");
  expect(await send(FLOWS.slice(0, 4))).toEqual([[FLOWS[0], FLOWS[3]], [FLOWS[1]], [FLOWS[2]]]);
  expect(await send([FLOWS[4]])).toEqual([[], [FLOWS[4]], []]);
});

describe("balance", () => {
  test("moves only the flows of a member that is down, unplugged or removed, and moves them back", async () => {
    const { slots, members, bond, send } = await bondOver(4, "mode=2,xmit_policy=l34");
    const atFirst = await send(FLOWS);
    let before = atFirst;
    const movesOnly = async (index) => {
      const now = await send(FLOWS);
      expect([now[index], now.flat().length]).toEqual([[], FLOWS.length]);
      for (const [each, frames] of before.entries())
        if (each !== index) expect(now[each]).toEqual(expect.arrayContaining(frames));
      before = now;
    };
    slots[1].setLink(false);
    await movesOnly(1);
    await bond.remove(members[0]);
    await movesOnly(0);
    slots[1].setLink(true);
    await bond.add(members[0]);
    before = await send(FLOWS);
    expect(before).toEqual(atFirst);
    slots[2].pull()();
    await vi.waitFor(() => expect(members[2].owner).toBeUndefined());
    await movesOnly(2);
  });

  test("leaves what a full member refuses, in order, and sends none of it by another", async () => {
    const { send, clog } = await bondOver(2, "mode=2,xmit_policy=l34");
    const [first, second] = await send(FLOWS);
    clog(0, 5);
    const sent = await send(FLOWS);
    expect([sent.status, real(sent[0]), sent.left, sent[1]]).toEqual([
      TxStatus.Full,
      first.slice(0, 5),
      first.slice(5),
      second,
    ]);
  });
});

describe("active-backup", () => {
  test("gives the traffic back only to a primary that was asked for, and its address goes with it", async () => {
    const { slots, members, bond, send } = await bondOver(2, "mode=1,mac=02:00:00:00:00:99");
    const addresses = () => members.map(({ settings }) => settings.macAddress);
    expect(addresses()).toEqual(["02:00:00:00:00:99", own(1)]);
    for (const up of [false, true]) slots[0].setLink(up);
    expect(counts(await send(FLOWS))).toEqual([0, 96]);
    await vi.waitFor(() => expect(addresses()).toEqual([own(0), "02:00:00:00:00:99"]));
    await bond.set({ primary: members[0] });
    for (const up of [false, true]) slots[0].setLink(up);
    expect(counts(await send(FLOWS))).toEqual([96, 0]);
  });

  test("receives what the old primary still had, then what has just reached the new one, and nothing stale", async () => {
    fakeTicks();
    const { slots, port, deliver, receive } = await bondOver(2, "mode=1");
    const queue = await port.openRx();
    deliver(1, FLOWS[0]);
    vi.advanceTimersByTime(500);
    expect([await receive(queue), port.xstats().rx_filtered_packets]).toEqual([[], 1]);
    deliver(1, FLOWS[2]);
    deliver(0, FLOWS[1]);
    slots[0].setLink(false);
    expect(await receive()).toEqual([FLOWS[1], FLOWS[2]]);
    deliver(0, FLOWS[3]);
    expect(await receive()).toEqual([]);
  });
});

describe("broadcast", () => {
  test("gives each member bytes of its own, of a chain too", async () => {
    const { slots, port, taken } = await bondOver(3, "mode=3");
    const packet = pool.fromBytes(FLOWS[0].subarray(0, 20));
    mbuf.chain(packet, pool.fromBytes(FLOWS[0].subarray(20)));
    burst.push(packet);
    (await port.openTx()).transmit(burst);
    slots[0].outbound.dequeueBurst(burst);
    arena.u8[mbuf.data(burst.at(0))] ^= 0xff;
    emptied();
    expect(taken()).toEqual([[], [FLOWS[0]], [FLOWS[0]]]);
  });

  test.each([
    [3, 7],
    [7, 3],
  ])("with room for %i and %i, it leaves only what no member took, and counts the rest", async (...rooms) => {
    const { port, send, clog } = await bondOver(2, "mode=3");
    for (const [index, room] of rooms.entries()) clog(index, room);
    const sent = await send(FLOWS);
    expect(sent.map(real)).toEqual(rooms.map((room) => FLOWS.slice(0, room)));
    expect([sent.status, sent.left, port.stats().txErrors]).toEqual([TxStatus.Full, FLOWS.slice(7), 4]);
  });
});

describe("TLB", () => {
  test("shares flows by speed, and moves one to a member that returns only after it has paused", async () => {
    fakeTicks();
    const { slots, send } = await bondOver(2, "mode=5");
    slots[1].setLink(false);
    await send(FLOWS);
    slots[1].setLink(true);
    for (let tick = 0; tick < 5; tick++) {
      vi.advanceTimersByTime(100);
      expect(counts(await send(FLOWS))).toEqual([96, 0]);
    }
    vi.advanceTimersByTime(2000);
    const [slow, fast] = counts(await send(FLOWS));
    expect(fast / slow).toBeCloseTo(2, 0);
  });

  test("puts a member's address on the bond's own frames alone, and on no bytes that another holds", async () => {
    const { slots, members, bond, send } = await bondOver(2, "mode=5");
    await bond.set({ primary: members[1] });
    expect(members.map(({ settings }) => settings.macAddress)).toEqual([own(1), own(0)]);
    const mine = FLOWS.map((frame) => from(own(0), frame));
    const held = mine.map((frame) => pool.fromBytes(frame));
    const sent = await send(held.map((m) => pool.clone(m)));
    const sources = (frames) => [...new Set(frames.map((frame) => frame.toString("hex", 6, 12)))];
    expect(sent.map(sources)).toEqual([["020000000101"], ["020000000100"]]);
    for (const m of held) burst.push(m);
    expect(emptied()).toEqual(mine);
    expect(sources((await send(FLOWS)).flat())).toEqual(["02000000bb02"]);
    slots[0].pull();
    expect((await send(mine)).map(sources)).toEqual([[], ["020000000100"]]);
  });
});

describe("ALB", () => {
  const [HOST, ALL, BOND] = ["02:00:00:00:cc:01", "ff:ff:ff:ff:ff:ff", own(0)];
  const [HOST_IP, OWN_IP] = ["c6120001", "c6120064"];
  const message = (operation, source, sourceIp, target, targetIp, mac = target) => {
    const body = hexBytes(`0001 0800 0604 000${operation} ${source} ${sourceIp} ${target} ${targetIp}`);
    return from(source, ethernetFrame(0x0806, Buffer.concat([body], 42), { mac, tags: [[0x8100, 7]] }));
  };
  const telling = (mac) => message(2, mac, OWN_IP, mac, OWN_IP, HOST);

  test("tells a host that it has asked for which member to use, and again when that one fails", async () => {
    fakeTicks();
    const { slots, port, send, deliver, receive, taken } = await bondOver(2, "mode=6");
    const queue = await port.openTx();
    const question = message(1, BOND, OWN_IP, ALL, HOST_IP);
    expect(await send([question], queue)).toEqual([[question], []]);
    deliver(0, message(2, HOST, HOST_IP, BOND, OWN_IP));
    await receive();
    vi.advanceTimersByTime(100);
    queue.flush();
    expect(taken()).toEqual([[], [telling(own(1))]]);
    for (let tick = 0; tick < 40; tick++) {
      vi.advanceTimersByTime(100);
      queue.flush();
    }
    expect(taken()).toEqual([[], [message(2, own(1), OWN_IP, HOST, HOST_IP)]]);
    slots[1].setLink(false);
    (await port.openTx()).flush();
    expect(taken()).toEqual([[telling(BOND)], []]);
  });

  test("learns nothing from a reply that it did not ask for", async () => {
    const { port, deliver, receive, taken } = await bondOver(2, "mode=6");
    deliver(0, message(2, HOST, HOST_IP, BOND, OWN_IP));
    await receive();
    (await port.openTx()).flush();
    expect(taken()).toEqual([[], []]);
  });

  test("shows the program one address, and one copy of a broadcast", async () => {
    const { deliver, receive } = await bondOver(2, "mode=6");
    const broadcast = message(1, HOST, HOST_IP, ALL, OWN_IP);
    deliver(0, broadcast);
    deliver(1, broadcast, ...flows(1, { mac: own(1) }), Buffer.from([1, 2, 3]));
    expect(await receive()).toEqual([broadcast, ...flows(1, { mac: BOND }), Buffer.from([1, 2, 3])]);
  });
});
