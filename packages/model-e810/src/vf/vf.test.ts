// A VF's driver that breaks the rules, as ours and Intel's never do.
import { readIovctlConf } from "@burstline/config";
import { arena, Mempool } from "@burstline/core";
import { EFFORT } from "@burstline/harness";
import {
  AdminFlag,
  MailboxOpcode,
  Opcode,
  ReturnCode,
  VfRegister,
  VfResetState,
  VirtchnlCap,
  VirtchnlLayout,
  VirtchnlOp,
  VirtchnlStatus,
} from "@burstline/ice-registers";
import fc from "fast-check";
import { beforeEach, expect, test } from "vitest";
import { powerOn } from "../card.ts";
import { sriov } from "./policy.ts";

const { u8, i32, view } = arena;
const { SUCCESS, ERR_PARAM, ERR_NOT_SUPPORTED } = VirtchnlStatus;
const VSI = 512;
const bar = arena.allocate(128 << 10);
const commands = arena.allocate(1 << 16, { align: 4096 });
const [events, outgoing, incoming, ring, frame] = [1, 2, 3, 6, 8].map((page) => commands + 4096 * page);
const dma = {
  resolve: (low, high, length) => (high === 0 && low >= commands && low + length <= commands + 65_536 ? low : 0),
};
const pool = Mempool.create("wire", { count: 256, bufferSize: 10_000 });
let sent = 0;
const wire = {
  linkUp: true,
  partner: -1,
  advertise() {},
  pool,
  receive() {},
  transmit(burst) {
    sent += burst.count;
    return burst.free() && 0;
  },
};
const setup = { mac: "02:00:00:00:00:01", serial: "0200000000000001", bars: [arena.allocate(8 << 20)] };
const card = powerOn(setup, { dma: { resolve: () => 0 }, wire, interrupt() {} });
const conf = readIovctlConf(
  ["PF { device : ice0; num_vfs : 2 } DEFAULT { num-queues : 2; mac-anti-spoof : off }"],
  "test",
);
const [settings] = sriov.settle(sriov.schema.validate(conf), [0]);
const vf = card.addVf({ id: 0, settings, bars: [bar] }, { dma, interrupt() {} });

const read = (register) => i32[(bar + register) >> 2];
const write = (register, value) => view.setInt32(bar + register, value, true);
const halves = (...values) => Buffer.from(Uint16Array.from(values).buffer);
const words = (...values) => Buffer.from(Int32Array.from(values).buffer);

function settle() {
  for (let polls = 0; polls < 20; polls++) card.poll();
}

/** The answers to one message. The rings start afresh each time. */
function exchange(operation, data = [], opcode = MailboxOpcode.SEND_MSG_TO_PF) {
  const flags = AdminFlag.SI | (data.length > 0 ? AdminFlag.BUF | AdminFlag.RD : 0);
  const offered = [0, 1, 2].map((index) => incoming + 4096 * index);
  i32.set([flags | (opcode << 16), data.length, operation, 0, 0, 0, 0, outgoing], commands >> 2);
  i32.set(
    offered.flatMap((buffer) => [AdminFlag.BUF, 4096, 0, 0, 0, 0, 0, buffer]),
    events >> 2,
  );
  u8.set(data, outgoing);
  for (const [name, address, tail] of [
    ["ATQ", commands, 1],
    ["ARQ", events, 3],
  ]) {
    const values = { BAL1: address, LEN1: 4 | (1 << 31), H1: 0, T1: tail };
    for (const [ending, value] of Object.entries(values)) write(VfRegister[`VF_${name}${ending}`], value);
  }
  settle();
  return offered.slice(0, read(VfRegister.VF_ARQH1)).map((buffer, index) => {
    const [, length, answered, status] = i32.subarray((events >> 2) + 8 * index);
    return { operation: answered, status, data: Buffer.from(u8.subarray(buffer, buffer + (length & 0xffff))) };
  });
}

const ask = (name, data) => exchange(VirtchnlOp[name], data)[0].status;
const { DCF, VLAN, VLAN_V2, RSS_PF } = VirtchnlCap;
const begin = (capabilities = DCF | VLAN | RSS_PF) => ask("GET_VF_RESOURCES", words(capabilities));

function txPair(id, address = ring, length = 64) {
  const pair = Buffer.concat([halves(VSI, id, length, 0), words(address, 0, 0, 0), halves(VSI, id)], 128);
  return Buffer.concat([halves(VSI, 1, 0, 0), pair]);
}

/** Through the DCF. Gives the firmware's return code, and the buffer. */
function admin(opcode, params = [], buffer = []) {
  const flags = buffer.length > 0 ? AdminFlag.BUF | AdminFlag.RD : 0;
  const descriptor = Buffer.concat([halves(flags, opcode, buffer.length), Buffer.alloc(10), Buffer.from(params)], 32);
  const direct = exchange(VirtchnlOp.DCF_CMD_DESC, descriptor);
  const [answer, filled] = flags ? exchange(VirtchnlOp.DCF_CMD_BUFF, buffer) : direct;
  return { code: answer.data.readUInt16LE(6), data: filled?.data };
}

function reset() {
  vf.reset();
  while (read(VfRegister.VFGEN_RSTAT) !== VfResetState.VFACTIVE) card.poll();
  ask("VERSION", words(1, 1));
}

beforeEach(() => {
  reset();
  expect(begin()).toBe(SUCCESS);
});

test("refuses what is out of order, of the wrong size, unknown, or another function's", () => {
  expect(ask("ADD_VLAN", halves(VSI, 1, 7, 0))).toBe(SUCCESS);
  expect(ask("ADD_VLAN", halves(VSI + 1, 1, 7, 0))).toBe(ERR_PARAM);
  expect(ask("ADD_VLAN", halves(VSI, 900, 7, 0))).toBe(ERR_PARAM);
  expect(ask("ADD_VLAN", halves(VSI, 1, 4096, 0))).toBe(ERR_PARAM);
  expect(exchange(29, halves(16))[0].status).toBe(ERR_NOT_SUPPORTED);
  expect(ask("ENABLE_QUEUES", words(VSI, 0, 1))).toBe(ERR_PARAM);
  expect(
    [txPair(2), txPair(1, ring + 16), txPair(1, ring, 65), txPair(1)].map((data) => ask("CONFIG_VSI_QUEUES", data)),
  ).toEqual([ERR_PARAM, ERR_PARAM, ERR_PARAM, SUCCESS]);
  expect(ask("CONFIG_RSS_LUT", Buffer.concat([halves(VSI, 64, 2)], 69))).toBe(ERR_PARAM);
  expect([exchange(0, [], Opcode.CLEAR_PF_CFG), view.getUint16(commands + 6, true)]).toEqual([[], ReturnCode.EPERM]);
  reset();
  expect(ask("ADD_VLAN", halves(VSI, 1, 7, 0))).toBe(ERR_NOT_SUPPORTED);
});

test("refuses a message of a capability that has not been granted, no queues, and queues on the mailbox's vector", () => {
  expect([ask("GET_SUPPORTED_RXDIDS"), ask("GET_OFFLOAD_VLAN_V2_CAPS")]).toEqual([
    ERR_NOT_SUPPORTED,
    ERR_NOT_SUPPORTED,
  ]);
  expect(ask("DISABLE_QUEUES", words(VSI, 0, 0))).toBe(ERR_PARAM);
  const map = (vector) => ask("CONFIG_IRQ_MAP", Buffer.concat([halves(1, VSI, vector, 1)], 26));
  expect([0, 1, 2, 3].map(map)).toEqual([ERR_PARAM, SUCCESS, SUCCESS, ERR_PARAM]);
});

test("the second version of the VLAN messages replaces the first, and does only what it has offered", () => {
  begin(VLAN | VLAN_V2);
  const filter = (at) =>
    ask("ADD_VLAN_V2", Buffer.concat([halves(VSI, 1, 0, 0), Buffer.alloc(at), halves(7, 0, 0x8100)], 40));
  const strip = (outer, inner) => ask("ENABLE_VLAN_STRIPPING_V2", words(outer, inner, VSI, 0));
  expect([ask("ADD_VLAN", halves(VSI, 1, 7, 0)), filter(0)]).toEqual([ERR_NOT_SUPPORTED, ERR_PARAM]);
  expect([ask("GET_OFFLOAD_VLAN_V2_CAPS"), filter(0), filter(8)]).toEqual([SUCCESS, SUCCESS, ERR_PARAM]);
  expect([strip(0, 1), strip(1, 0), strip(0, 2), strip(0, 0)]).toEqual([SUCCESS, ERR_PARAM, ERR_PARAM, ERR_PARAM]);
});

test("a buffer outside the VF's memory, or a flow director's descriptor, halts its queue", () => {
  const good = [frame, 0, 0x30, 60 << 2];
  const count = (...descriptors) => {
    reset();
    begin();
    ask("CONFIG_VSI_QUEUES", txPair(0));
    ask("ENABLE_QUEUES", words(VSI, 0, 1));
    i32.set(descriptors.flat(), ring >> 2);
    write(VfRegister.QTX_TAIL1(0), descriptors.length);
    sent = 0;
    settle();
    return sent;
  };
  expect([count(good, good), count(good, [bar, 0, 0x30, 60 << 2], good), count([0, 0, 8, 0], good)]).toEqual([2, 1, 0]);
});

test("the DCF may send only some commands, and only about what is its own", () => {
  const rule = (index) => halves(0, 0, 1, 0, 0, 0, index, 0);
  expect(admin(Opcode.GET_VER).code).toBe(ReturnCode.OK);
  for (const opcode of [Opcode.CLEAR_PF_CFG, Opcode.RESTART_AN, Opcode.FREE_VSI, Opcode.MANAGE_MAC_WRITE])
    expect(admin(opcode).code).toBe(ReturnCode.EPERM);
  expect(admin(Opcode.REQ_RES, halves(1, 1)).code).toBe(ReturnCode.EPERM);
  expect(admin(Opcode.ALLOC_RES, [1], halves(0x61, 1, 0)).code).toBe(ReturnCode.EPERM);
  expect(admin(Opcode.FREE_RES, [1], halves(0x03, 1, 10)).code).toBe(ReturnCode.EACCES);
  expect(admin(Opcode.REMOVE_SW_RULES, [1], rule(1)).code).toBe(ReturnCode.EACCES);
  expect(ask("DCF_CMD_BUFF", rule(1))).toBe(ERR_PARAM);
  expect([ask("DCF_DISABLE"), ask("DCF_GET_VSI_MAP")]).toEqual([SUCCESS, ERR_PARAM]);
});

test.each([
  ["gives up its place", () => ask("DCF_DISABLE")],
  ["is reset", reset],
  ["shuts its mailbox", () => exchange(0, [], Opcode.Q_SHUTDOWN)],
  ["crashes, and another driver comes", () => ask("VERSION", words(1, 1))],
])("what the DCF has taken is free again when it %s", (_, end) => {
  const dropByAddress = Buffer.concat([halves(0, 0, 1, 0), words(1 << 18), halves(0, 16)], 32);
  const take = () => [
    admin(Opcode.REQ_RES, halves(3, 2)).code,
    admin(Opcode.ALLOC_RES, [1], halves(0x05, 1, 0)).data.readUInt16LE(4),
    admin(Opcode.ADD_SW_RULES, [1], dropByAddress).data.readUInt16LE(12),
  ];
  expect([take(), take()]).toEqual([
    [ReturnCode.OK, 10, 1],
    [ReturnCode.EBUSY, 11, 2],
  ]);
  end();
  begin();
  expect(take()).toEqual([ReturnCode.OK, 10, 1]);
});

const bytes = (maxLength) => fc.array(fc.oneof(fc.nat(4), fc.nat(255)), { maxLength, size: "max" });

test("survives any message", () => {
  const operations = Object.values(VirtchnlOp).filter((operation) => operation > VirtchnlOp.GET_VF_RESOURCES);
  const sizes = fc.constantFrom(0, 1, 4, 8, 12, 20, 26, 32, 57, 69, 136);
  const starts = fc.constantFrom([], halves(VSI), halves(VSI, 1), halves(1, VSI), txPair(0).subarray(0, 36));
  fc.assert(
    fc.property(fc.constantFrom(...operations), sizes, starts, bytes(136), (operation, size, start, rest) => {
      begin();
      exchange(operation, Buffer.concat([Buffer.from(start), Buffer.from(rest)], size));
      expect(ask("GET_STATS", words(VSI, 0, 0))).toBe(SUCCESS);
    }),
    { numRuns: 1500 * EFFORT },
  );
});

test("survives any rule", () => {
  const { Headers, Header, MaskedHeader, Rule, RssConfig } = VirtchnlLayout;
  const header = fc.tuple(fc.nat(25), fc.nat(63), bytes(12));
  const kinds = fc.constantFrom("ADD_FDIR_FILTER", "ADD_RSS_CFG", "DEL_RSS_CFG", "FLOW_SUBSCRIBE");
  begin(VirtchnlCap.FDIR_PF | VirtchnlCap.ADV_RSS_PF | VirtchnlCap.FSUB_PF);
  fc.assert(
    fc.property(kinds, fc.array(header, { maxLength: 4 }), bytes(100), fc.nat(6), (name, headers, raw, action) => {
      const masked = name === "FLOW_SUBSCRIBE";
      const list = headers.map(([type, selector, spec]) =>
        Buffer.concat([words(type, selector), Buffer.from(spec)], (masked ? MaskedHeader : Header).SIZE).fill(
          0xff,
          Header.SIZE,
        ),
      );
      const body =
        list.length > 0
          ? Buffer.concat(list)
          : Buffer.concat([halves(raw.length), Buffer.alloc(2048, Buffer.from([1, ...raw]))]);
      const given = Buffer.concat([words(0, list.length + (masked ? Header.MOST : 0)), body], Headers.SIZE);
      const message = name.endsWith("RSS_CFG")
        ? Buffer.concat([given], RssConfig.SIZE)
        : Buffer.concat([words(VSI, 0), given, words(1, action)], Rule.SIZE);
      expect([SUCCESS, ERR_PARAM]).toContain(ask(name, message));
    }),
    { numRuns: 500 * EFFORT },
  );
});

test("answers any command of the DCF", () => {
  const params = fc.oneof(fc.constant([1]), bytes(8));
  fc.assert(
    fc.property(
      fc.constantFrom(...Object.values(Opcode)),
      params,
      bytes(100),
      (...args) => admin(...args).code <= ReturnCode.EACCES_BMCU,
    ),
    { numRuns: 2000 * EFFORT },
  );
});
