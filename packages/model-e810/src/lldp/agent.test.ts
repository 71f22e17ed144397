import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { EFFORT, hexBytes, isInstalled, ROOT, readCapture, scratchFolder, writeCapture } from "@burstline/harness";
import { Register } from "@burstline/ice-registers";
import fc from "fast-check";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import * as handlers from "../admin-queue/lldp.ts";
import { Dcb } from "../dcb/dcb.ts";
import { FirmwareLog } from "../diagnostics/firmware-log.ts";
import { newChip } from "../nvm/chip.ts";
import { Nvm } from "../nvm/nvm.ts";
import { LldpAgent } from "./agent.ts";
import { DEFAULT_DCB } from "./dcbx.ts";
import { readLldpdu } from "./lldpdu.ts";

const commands = { ...handlers };
const CAPTURES = `${ROOT}../shared/data/captures`;
const bytes = (text) => Buffer.from(hexBytes(text));
const from = (station, tlvs, life = "0078") =>
  bytes(
    `0180c200000e 0200000000${station} 88cc 0207040200000000${station} 0407030200000000${station} 0602${life} ${tlvs} 0000`,
  );

const PFC = "fe06 0080c20b 08 18";
const ETS = "fe19 0080c20a 00 00011002 321e140000000000 0202020000000000";
const FCOE = "fe08 0080c20c 00 618906";
const CEE = `fe37 001b2102 020a 0000 00000007 00000000 0411 00008000 0001200f 3c1e0a0000000000 08
  0606 00008000 0808 080a 00008000 8906001b2108`;

function card() {
  const [sent, events, registers] = [[], [], new Map()];
  const firmwareLog = new FirmwareLog();
  const device = {
    firmwareLog,
    nvm: new Nvm(newChip(), firmwareLog),
    dcb: new Dcb(),
    port: { linkUp: true, permanentAddress: bytes("020000000050") },
    bar: { write: (register, value) => registers.set(register, value) },
    outbox: { send: (frame) => sent.push(frame) },
    function: { mibEvents: true },
    adminQueue: { hasSpareRoom: true, post: (_, __, ___, params) => void events.push(params[0]) },
  };
  const lldp = new LldpAgent(device);
  device.lldp = lldp;
  lldp.boot();
  const run = (name, flags = 0) => commands[name]({ params: Buffer.alloc(16, 0).fill(flags, 0, 1) }, device);
  run("start", 1);
  const hear = (frame) => {
    lldp.receive(Buffer.from(frame));
    lldp.poll();
    return device.dcb.settings;
  };
  const wait = (seconds) => {
    vi.advanceTimersByTime(1000 * seconds);
    lldp.poll();
    return device.dcb.settings;
  };
  return { ...device, device, sent, events, run, hear, wait, status: () => registers.get(Register.PRTDCB_GENS) };
}

beforeEach(() => void vi.useFakeTimers({ toFake: ["performance"] }));
afterEach(() => void vi.useRealTimers());

test("it adopts IEEE's settings, and drops them at the end of their life, at a shutdown, and with the link", () => {
  const { hear, wait, status, port, run } = card();
  const offer = from("01", ETS + PFC + FCOE);
  expect(status()).toBe(1);
  expect(hear(offer)).toMatchObject({
    classOf: [0, 0, 0, 1, 1, 0, 0, 2],
    shares: [50, 30, 20, 0, 0, 0, 0, 0],
    pfc: 0x18,
    applications: [{ selector: 1, protocol: 0x8906, priority: 3 }],
  });
  expect([status(), run("getMib", 1)]).toEqual([2, offer]);
  expect(() => run("getCeeSettings")).toThrow("ENOENT");
  wait(100);
  hear(offer);
  expect([hear(from("02", "")).pfc, hear(from("02", "", "0000")).pfc, wait(119).pfc]).toEqual([0x18, 0x18, 0x18]);
  expect([wait(1), status()]).toEqual([DEFAULT_DCB, 1]);
  hear(offer);
  expect(hear(from("01", "", "0000"))).toEqual(DEFAULT_DCB);
  hear(offer);
  port.linkUp = false;
  expect(wait(0)).toEqual(DEFAULT_DCB);
});

test("it refuses shares that are not 100, and yields PFC to a willing partner only with a lower address", () => {
  const { hear } = card();
  expect(hear(from("01", ETS.replace("321e", "331e") + PFC))).toEqual({ ...DEFAULT_DCB, pfc: 0x18 });
  const willing = PFC.replace(" 08 ", " 88 ");
  expect([hear(from("99", willing)).pfc, hear(from("01", willing)).pfc]).toEqual([0, 0x18]);
});

test("it answers CEE in CEE, and tells the driver", () => {
  const { hear, run, sent, events } = card();
  expect(hear(from("01", CEE))).toMatchObject({ classOf: [0, 0, 0, 1, 2, 0, 0, 7], pfc: 8 });
  expect(run("getCeeSettings").subarray(0, 20)).toEqual(bytes("08 001002f0 3c1e0a0000000000 08 0300 1b030000"));
  expect(readLldpdu(sent.at(-1))).toMatchObject({ ieee: undefined, cee: { pfc: undefined } });
  expect(events.sort()).toEqual([0x40, 0x41]);
});

test("it sends every 30 s, and a partner that keeps changing floods neither the wire nor the driver", () => {
  const { hear, wait, sent, events, adminQueue, run } = card();
  for (let second = 0; second <= 60; second++) wait(1);
  expect(sent.splice(0)).toHaveLength(3);
  adminQueue.hasSpareRoom = false;
  for (let pfc = 16; pfc < 256; pfc++) hear(from("01", `fe06 0080c20b 08 ${pfc.toString(16)}`));
  adminQueue.hasSpareRoom = true;
  wait(1);
  expect([sent.length, readLldpdu(sent.at(-1)).ieee.pfc.enabled, events.length]).toEqual([5, 255, 3]);
  run("stop", 1);
  expect(readLldpdu(sent.at(-1)).timeToLive).toBe(0);
});

test("the two agents start and stop, for now or for good", () => {
  const { run, hear, lldp, nvm, status, dcb } = card();
  hear(from("01", PFC));
  run("startOrStopDcbx", 0);
  expect([status(), dcb.pfc]).toEqual([7, 0]);
  run("startOrStopDcbx", 1);
  expect([status(), dcb.pfc, nvm.settings.lldpAgent]).toEqual([2, 0x18, false]);
  expect(() => run("start", 3)).toThrow("EEXIST");
  run("stop", 1);
  expect([status(), dcb.pfc]).toEqual([7, 0]);
  expect(() => run("getMib")).toThrow("EPERM");
  lldp.boot();
  expect(lldp.running).toBe(true);
  run("stop", 3);
  lldp.boot();
  expect(lldp.running).toBe(false);
  dcb.setMode(true);
  expect(() => run("start", 3)).toThrow("L3 QoS");
  expect(nvm.settings.lldpAgent).toBe(false);
});

test("whatever comes from the wire, the settings stay sound and its own frames stay valid", () => {
  const { hear, wait, sent, lldp, run } = card();
  const seeds = [from("01", ETS + PFC + FCOE), from("01", CEE), from("01", `ffff 0080c20c ${"61".repeat(507)}`)];
  const edits = fc.array(fc.tuple(fc.nat(110), fc.oneof(fc.nat(255), fc.constantFrom(0, 2, 0xff))), { maxLength: 5 });
  fc.assert(
    fc.property(fc.constantFrom(...seeds), edits, fc.option(fc.nat(100), { freq: 2 }), (seed, changes, cut) => {
      const frame = Buffer.from(seed.subarray(0, cut ?? undefined));
      for (const [at, value] of changes) frame[12 + at] = value;
      hear(frame);
      const { classOf, shares } = wait(1);
      expect(Math.max(...classOf)).toBeLessThan(8);
      expect([0, 100]).toContain(shares.reduce((sum, share) => sum + share));
      for (const own of [...sent.splice(0), run("getMib")]) expect(readLldpdu(own)).toHaveProperty("timeToLive", 120);
      if (lldp.agreement.dialect === "CEE") run("getCeeSettings");
    }),
    { numRuns: 3000 * EFFORT },
  );
});

test("it understands real captures", ({ skip }) => {
  skip(!existsSync(CAPTURES), "the captures are not at hand");
  const after = (name, count) => {
    const { hear, lldp } = card();
    const frames = readCapture(`${CAPTURES}/tcpdump-${name}.pcap`).filter(
      (each) => each[12] === 0x88 && each[13] === 0xcc,
    );
    for (const frame of frames) expect(readLldpdu(Buffer.from(frame))).toHaveProperty("station");
    return [frames.slice(0, count).map(hear).at(-1), lldp.agreement.dialect];
  };
  expect(after("dcb_pfc")).toEqual([{ ...DEFAULT_DCB, pfc: 0x34 }, "IEEE"]);
  expect(after("dcb_ets", 1)[0]).toMatchObject({
    classOf: [7, 4, 1, 1, 7, 4, 1, 4],
    shares: [0, 50, 0, 0, 50, 0, 0, 0],
  });
  expect(after("LLDP_and_CDP")).toEqual([DEFAULT_DCB, undefined]);
});

test("tshark reads what it sends as it is meant", ({ skip }) => {
  skip(!isInstalled("tshark"), "tshark is not installed");
  const { hear, sent } = card();
  hear(from("01", ETS + PFC + FCOE));
  hear(from("01", CEE));
  const file = join(scratchFolder(), "sent.pcap");
  writeCapture(file, sent);
  const [, ieee, cee] = spawnSync("tshark", ["-Vr", file], { encoding: "utf8" }).stdout.split(/^Frame \d+:/m);
  for (const text of [ieee, cee]) expect(text).not.toMatch(/Malformed|Expert Info/);
  for (const fact of [
    "Willing: Yes",
    "PGID for Prio 7: 2",
    "Bandwidth for PGID 1: 30",
    "PFC for Priority 4: Enabled",
    "FCoE",
  ])
    expect(ieee).toContain(fact);
  for (const fact of ["Ack No: 7", "Willing: Yes", "PGID for Prio 7: 15", "PFC for Priority 3: Enabled", "FCoE"])
    expect(cee).toContain(fact);
});
