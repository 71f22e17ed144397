import { arena } from "@burstline/core";
import * as tables from "@burstline/ef10-registers";
import { EFFORT } from "@burstline/harness";
import { Fec, Pause, pageOf } from "@burstline/model-kit";
import fc from "fast-check";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { ef10Models } from "../src/index.ts";
import { Host, page } from "./host.js";

const { ALLOC_VIS, DRV_ATTACH, ENTITY_RESET, FINI_EVQ, FREE_VIS, GET_CAPABILITIES, GET_LINK, GET_VERSION } = tables;
const { MAC_STATS, McdiEvent, McdiEventValue, Register, SET_LINK, SET_MAC, SET_NIC_GLOBAL, ViRegister } = tables;
const { FW_DONT_CARE, FW_DPDK, FW_LOW_LATENCY } = DRV_ATTACH.values;

const codesOf = (events) => events.map((event) => event.get(McdiEvent.CODE));
const attach = (host, id) => host.call(DRV_ATTACH, { ATTACH: 1, SUBVARIANT_AWARE: 1, UPDATE: 1, FIRMWARE_ID: id });

beforeEach(() => void vi.useFakeTimers({ toFake: ["performance"] }));
afterEach(() => void vi.useRealTimers());

describe("MCDI", () => {
  test("answers a request of the first version in that version", () => {
    const host = new Host("sfn8522", "firmware=6.2.1.1033");
    host.ring([GET_VERSION.code]);
    expect(host.answer.bytes(GET_VERSION.response.VERSION).toString("hex")).toBe("0600020001000904");
  });

  test("refuses an unknown command, a short one, and steps out of order", () => {
    const host = new Host();
    expect(host.raw(0x7abc, [])).toBe("ENOSYS");
    expect(host.call(ALLOC_VIS, {}, 4)).toBe("EINVAL");
    expect(host.addEventQueue(0)).toBe("EINVAL");
    expect(host.call(FREE_VIS)).toBe("EALREADY");
    expect(host.call(MAC_STATS, { PORT_ID: tables.EvbPort.ASSIGNED })).toBe("NO_VADAPTOR");
    host.start();
    expect(host.call(ALLOC_VIS, { MAX_VI_COUNT: 1 })).toBe("EALREADY");
    for (const bad of [{ SIZE: 1024 }, { SIZE: 600 }, { DMA_ADDR: page(1) + 8 }, { DMA_ADDR: 0 }, { INSTANCE: 4 }])
      expect(host.addEventQueue(1, bad), JSON.stringify(bad)).toBe("EINVAL");
    expect(host.call(SET_MAC, { MTU: 9248 })).toBe("EINVAL");
    host.call(ENTITY_RESET, { FUNCTION_RESOURCE_RESET: 1 });
    expect(host.call(FINI_EVQ)).toBe("EALREADY");
  });

  test("answers whatever it is sent, and goes on working", () => {
    const commands = Object.values(tables).filter((each) => each?.code !== undefined && each !== tables.V2_EXTN);
    const word = fc.oneof(fc.nat(4), fc.constantFrom(512, page(1), page(2), tables.EvbPort.ASSIGNED), fc.integer());
    const request = fc.tuple(fc.constantFrom(...commands), fc.array(word, { maxLength: 140, size: "max" }), fc.nat(3));
    const run = (board, requests) => {
      const host = new Host(board).start();
      for (const [{ code }, words, cut] of requests) {
        vi.advanceTimersByTime(1000);
        host.epochBegun = false;
        expect(host.raw(code, Buffer.from(Int32Array.from(words).buffer).subarray(0, -cut || undefined))).toBeDefined();
      }
    };
    fc.assert(fc.property(fc.constantFrom(...Object.keys(ef10Models)), fc.array(request, { minLength: 20 }), run), {
      numRuns: 60 * EFFORT,
    });
  });

  test("survives any header and any doorbell", () => {
    const host = new Host();
    const address = fc.oneof(fc.constant(undefined), fc.integer(), fc.constant(page(63) - 256));
    fc.assert(fc.property(fc.integer(), fc.integer(), address, (a, b, at) => host.ring([a, b], [], at)));
    vi.advanceTimersByTime(1000);
    expect(host.call(GET_VERSION).PCOL).toBe(2);
  });
});

describe("firmware", () => {
  test.for([
    ["x2522", "", FW_DONT_CARE, { RX_DPCPU_FW_ID: 0, VXLAN_NVGRE: 1, EQUAL_STRIDE_SUPER_BUFFER: 0 }],
    ["x2522", "", FW_DPDK, { RX_DPCPU_FW_ID: 6, VXLAN_NVGRE: 0, EQUAL_STRIDE_SUPER_BUFFER: 1 }],
    ["x2522", "sfboot=ultra-low-latency", FW_DPDK, { RX_DPCPU_FW_ID: 1, TX_VLAN_INSERTION: 0 }],
    ["sfn8522", "", FW_DPDK, { RX_DPCPU_FW_ID: 0, VXLAN_NVGRE: 1 }],
    ["sfn7122", "", FW_DONT_CARE, { TX_VLAN_INSERTION: 1, VXLAN_NVGRE: 0, INIT_EVQ_V2: 0 }],
  ])("%s with '%s', asked for variant %i", ([board, args, id, capabilities]) => {
    const host = new Host(board, args);
    attach(host, id);
    expect(host.call(GET_CAPABILITIES)).toMatchObject(capabilities);
  });

  test("refuses a variant that the card lacks, and a version that is none", () => {
    expect(() => ef10Models.sfn8522.args.parse("sfboot=dpdk")).toThrow(/sfboot.*one of auto, full-feature/);
    expect(() => ef10Models.x2522.args.parse("firmware=6.2.1.70000")).toThrow(/firmware.*four numbers/);
  });

  test("changes neither variant nor subvariant under VIs", () => {
    const host = new Host();
    attach(host, FW_DPDK);
    expect(host.call(SET_NIC_GLOBAL, { KEY: 1, VALUE: 1 })).toEqual({});
    attach(host.start(), FW_LOW_LATENCY);
    expect(host.call(SET_NIC_GLOBAL, { KEY: 1, VALUE: 0 })).toBe("VIS_PRESENT");
    expect(host.call(tables.GET_NIC_GLOBAL, { KEY: 1 })).toEqual({ VALUE: 1 });
  });

  test.for([
    ["x2522", "", 10],
    ["sfn8522", "firmware=6.2.1.1033", 10],
    ["sfn8522", "firmware=6.2.1.1032", 1],
    ["sfn7122", "", 1],
  ])("%s with '%s', asked for statistics each 100 ms, gives %i in a second", ([board, args, copies]) => {
    const host = new Host(board, args).start();
    const periodic = { DMA_ADDR: page(8), DMA_LEN: 4096, PERIODIC_CHANGE: 1, PERIODIC_ENABLE: 1, PERIOD_MS: 100 };
    host.call(MAC_STATS, periodic);
    for (let step = 0; step < 20; step++) {
      if (step === 10) host.call(MAC_STATS, { PERIODIC_CHANGE: 1 });
      vi.advanceTimersByTime(100);
      host.poll();
    }
    const last = board === "x2522" ? 0x7c : 0x60;
    expect([0, last].map((index) => arena.i32[(page(8) >> 2) + 2 * index])).toEqual([copies, copies]);
    expect(codesOf(host.events())).toEqual(Array(copies).fill(McdiEventValue.CODE_MAC_STATS_DMA));
  });
});

describe("event queues", () => {
  test.for([
    [FW_DONT_CARE, "THROUGHPUT", 1],
    [FW_DONT_CARE, "LOW_LATENCY", 0],
    [FW_DONT_CARE, "AUTO", 1],
    [FW_LOW_LATENCY, "AUTO", 0],
  ])("on variant %i, of type %s, merge: %i", ([id, type, merges]) => {
    const host = new Host();
    attach(host, id);
    const flags = host.start().addEventQueue(1, { FLAG_TYPE: tables.INIT_EVQ.values[`FLAG_TYPE_${type}`] });
    expect(flags).toMatchObject({ FLAG_RX_MERGE: merges, FLAG_TX_MERGE: merges, FLAG_CUT_THRU: 1 - merges });
  });

  test("interrupt once each time that they are primed, at once if the driver is behind", () => {
    const host = new Host().start();
    const prime = (pointer) => [host.write(ViRegister.EVQ_RPTR, pointer), host.poll()];
    prime(1);
    expect(host.interrupts).toBe(0);
    for (const DATA of [5, 6]) host.call(tables.DRIVER_EVENT, { DATA });
    expect([host.interrupts, host.read(Register.BIU_INT_ISR)]).toEqual([1, 1]);
    prime(2);
    expect(host.interrupts).toBe(2);
    prime(3);
    expect([host.interrupts, host.read(Register.BIU_INT_ISR)]).toEqual([2, 0]);
  });
});

describe("the link", () => {
  const { TX, RX } = Pause;
  const ANY = [100_000, 25_000, 10_000, 1000];

  test.for([
    ["x2522", { speeds: ANY, fec: Fec.RS, pause: TX | RX }, { LINK_SPEED: 25_000, FEC_TYPE: 2, FCNTL: 2 }],
    ["x2522", { speeds: ANY, fec: Fec.NONE, pause: TX }, { LINK_SPEED: 25_000, FEC_TYPE: 0, FCNTL: 1 }],
    ["sfn8522", { speeds: ANY, fec: Fec.RS, pause: RX }, { LINK_SPEED: 10_000, FCNTL: 5 }],
    ["sfn7122", { speeds: [1000], fec: Fec.NONE, pause: 0 }, { LINK_SPEED: 1000, FCNTL: 0 }],
    ["x2522", { speeds: [100_000], fec: Fec.RS, pause: 0 }, { LINK_UP: 0 }],
  ])("of %s with %j", ([board, partner, link]) => {
    const host = new Host(board);
    host.wire.partner = pageOf(partner);
    host.poll();
    expect(host.call(GET_LINK)).toMatchObject(link);
  });

  test("goes with the module, says so, and comes up in a loop without it", () => {
    const host = new Host().start();
    host.card.setFault("no-module", 1);
    const { CAP, ...link } = host.call(GET_LINK);
    expect([link.LINK_UP, link.MODULE_UP, host.advertised]).toEqual([0, 0, 0]);
    expect(host.call(SET_LINK, { CAP, LOOPBACK_MODE: 1, LOOPBACK_SPEED: 40_000 })).toBe("EINVAL");
    host.call(SET_LINK, { CAP, LOOPBACK_MODE: 1, LOOPBACK_SPEED: 10_000 });
    const speeds = host.events().map((event) => event.get(McdiEvent.LINKCHANGE_SPEED));
    expect(speeds).toEqual([0, McdiEventValue.LINKCHANGE_SPEED_10G]);
  });
});

describe("faults", () => {
  test("a reboot is counted and announced, fails the old epoch, and loses all but the variant", () => {
    const host = new Host();
    attach(host, FW_DPDK);
    const status = host.start().read(Register.BIU_MC_SFT_STATUS);
    host.card.setFault("mc-reboot", 1);
    expect(host.read(Register.BIU_MC_SFT_STATUS)).toBe(status + 1);
    expect(codesOf(host.events())).toEqual([McdiEventValue.CODE_MC_REBOOT]);
    expect(host.call(GET_VERSION)).toBeUndefined();
    vi.advanceTimersByTime(100);
    host.poll();
    expect([host.answer, host.call(GET_VERSION)]).toEqual(["rebooted", "rebooted"]);
    host.epochBegun = false;
    expect([host.call(FINI_EVQ), host.call(FREE_VIS)]).toEqual(["EALREADY", "EALREADY"]);
    expect(host.call(GET_CAPABILITIES).EQUAL_STRIDE_SUPER_BUFFER).toBe(1);
  });

  test("a hung controller answers late if that is cleared, and never if it is reset", () => {
    const host = new Host();
    host.card.setFault("mc-hang", 1);
    expect(host.call(GET_VERSION)).toBeUndefined();
    host.card.setFault("mc-hang", undefined);
    host.poll();
    expect(host.answer.length).toBe(GET_VERSION.sizes.OUT);
    host.card.setFault("mc-hang", 1);
    host.call(GET_VERSION);
    host.card.reset();
    host.poll();
    expect([host.answer, host.call(GET_VERSION).PCOL]).toEqual([undefined, 2]);
  });
});
