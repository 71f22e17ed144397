import { PassThrough } from "node:stream";
import { setImmediate as tick } from "node:timers/promises";
import { stripVTControlCharacters as plain } from "node:util";
import fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { amount, inColour } from "./drawing.ts";
import { drawFrame, snapshotAsText } from "./frame.ts";
import { showMonitor } from "./view.ts";

const LEFT = "\x1b[?25h\x1b[?1049l";

afterEach(() => vi.unstubAllEnvs());

function snapshot(ports = 2, name = "net_null", rate = 14_880_000) {
  const many = (count, make) => Array.from({ length: count }, (_, id) => make(id));
  const traffic = { packets: 1e9, packetsPerSecond: rate, bitsPerSecond: rate * 512 };
  return {
    seconds: 0.5,
    forwarding: true,
    ports: many(ports, (id) => ({ id, name: name + id, link: "up", rx: traffic, tx: traffic })),
    drops: many(ports, (id) => ({ place: `port ${id}`, reason: name, packets: 1200, packetsPerSecond: 7 })),
    lcores: [{ id: 1, load: 0.5 }],
    pools: [{ name, inUse: 256, count: 1024 }],
    files: [
      { port: 0, queue: 0, position: 2999, size: 3000, ended: false },
      { port: 1, queue: 0, position: 5000, size: 0, ended: true },
    ],
  };
}

function terminal() {
  const input = Object.assign(new PassThrough(), { isRaw: false, setRawMode: (raw) => (input.isRaw = raw) });
  const output = Object.assign(new PassThrough(), { columns: 80, rows: 24, text: "" });
  output.write = (text) => (output.text += text);
  return { input, output, frame: () => plain(output.text.split("\x1b[H").at(-1)).split("\r\n") };
}

async function* stalling(...snapshots) {
  yield* snapshots;
  await new Promise(() => {});
}

test.each([
  [0, "0 pps"],
  [999, "999 pps"],
  [999_600, "1.00 Mpps"],
  [14_880_000, "14.9 Mpps"],
  [1e15, "1.00 Ppps"],
])("%i is %s", (value, text) => {
  expect(amount(value, "pps")).toBe(text);
});

test("a frame has rates, drops, load, pools and progress", () => {
  const text = snapshotAsText(snapshot());
  expect(text).toMatch(/0 net_null0 +rx 14.9 Mpps +7.62 Gbps +1.00 G\n +up +tx/);
  expect(text).toMatch(/port 1 +net_null +7 pps +1.20 k/);
  expect(text).toMatch(/lcore 1 +█{12}·{12} +50%/);
  expect(text).toMatch(/25% +256 of 1024 mbufs/);
  expect(text).toMatch(/99% +3.00 kB of 3.00 kB\n.*5.00 kB read, done/);
});

test("any frame fits any screen, and no name acts on it", () => {
  const name = fc.string({
    unit: fc.constantFrom("a", "\x1b[2J", "\n", "\u009b", "漢", "😀", "\u202e"),
    maxLength: 40,
  });
  const sizes = [fc.integer({ min: 1, max: 300 }), fc.integer({ min: 1, max: 70 }), fc.nat(40)];
  const property = fc.property(...sizes, name, fc.nat(), (columns, rows, ports, name, rate) => {
    const lines = drawFrame([snapshot(1), snapshot(ports, name, rate)], { columns, rows, paint: inColour, scroll: 0 });
    expect(lines.length).toBeLessThanOrEqual(rows);
    expect(Math.max(...lines.map((line) => plain(line).length))).toBeLessThanOrEqual(columns);
    expect(lines.join("")).not.toContain("\x1b[2J");
    expect(lines.map(plain).join("")).toMatch(/^[ -~▁-█·…↓]*$/);
  });
  fc.assert(property);
});

test("with many ports every section keeps a place, and the rest are a key away", async () => {
  const { input, output, frame } = terminal();
  const shown = showMonitor(stalling(snapshot(40, "p", 0), snapshot(40, "p", 500), snapshot(40, "p", 1000)), {
    input,
    output,
  });
  await tick();
  expect(frame().join("\n")).toMatch(/ p0 .* ▄▇\n.*and \d+ more ports.*DROPS.*lcore 1.*POOLS.*done/s);
  input.write("\x1b[B".repeat(99));
  await tick();
  expect(frame().join("\n")).toContain("39 p39");
  Object.assign(output, { columns: 40, rows: 5 }).emit("resize");
  expect([frame().length, Math.max(...frame().map((line) => line.length))]).toEqual([5, 40]);
  input.write("q");
  await shown;
});

test.each([
  ["", true],
  ["1", false],
])("with NO_COLOR=%j, colour is %s", async (value, coloured) => {
  vi.stubEnv("NO_COLOR", value);
  const { input, output } = terminal();
  const one = async function* () {
    yield snapshot();
  };
  await showMonitor(one(), { input, output });
  expect(output.text.split("\x1b").some((part) => /^\[\d+m/.test(part))).toBe(coloured);
});

test.each([
  ["q", ({ input }) => input.write("q")],
  ["Ctrl-C", ({ input }) => input.write("\x03")],
  ["the end of input", ({ input }) => input.end()],
  ["an abort", (_, abort) => abort.abort()],
])("%s gives the terminal back, though the source has stalled", async (_, act) => {
  const [tty, abort, listeners] = [terminal(), new AbortController(), process.listenerCount("SIGTERM")];
  const shown = showMonitor(stalling(snapshot()), { ...tty, signal: abort.signal });
  await tick();
  expect(tty.input.isRaw).toBe(true);
  act(tty, abort);
  await shown;
  expect([tty.input.isRaw, tty.input.isPaused() || tty.input.readableEnded, tty.output.text.endsWith(LEFT)]).toEqual([
    false,
    true,
    true,
  ]);
  expect(process.listenerCount("SIGTERM")).toBe(listeners);
});

test("a source that fails gives it back too", async () => {
  const tty = terminal();
  const failing = async function* () {
    yield snapshot();
    throw new Error("gone");
  };
  await expect(showMonitor(failing(), tty)).rejects.toThrow("gone");
  expect([tty.input.isRaw, tty.output.text.endsWith(LEFT)]).toEqual([false, true]);
});
