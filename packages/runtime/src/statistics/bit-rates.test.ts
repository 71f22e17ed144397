import { afterEach, expect, test, vi } from "vitest";
import { BitRateMeter } from "./bit-rates.ts";

afterEach(() => vi.useRealTimers());

function metered() {
  vi.useFakeTimers();
  const counts = { rxBytes: 1e6, txBytes: 0 };
  const ports = [{ state: "started", stats: () => counts }];
  const meter = new BitRateMeter(ports);
  const second = (rx, tx = 0) => {
    counts.rxBytes += rx;
    counts.txBytes += tx;
    vi.advanceTimersByTime(1000);
    return meter.read(ports[0]);
  };
  return { meter, ports, second };
}

test("the mean is the last second's, the average moves a fifth of the way, and the peak stays", () => {
  const { meter, ports, second } = metered();
  expect(second(1000, 125)).toEqual({
    meanIn: 8000,
    ewmaIn: 1600,
    peakIn: 8000,
    meanOut: 1000,
    ewmaOut: 200,
    peakOut: 1000,
  });
  expect(second(500)).toEqual({ meanIn: 4000, ewmaIn: 2080, peakIn: 8000, meanOut: 0, ewmaOut: 160, peakOut: 1000 });
  for (let idle = 0; idle < 60; idle++) second(0);
  expect(second(0)).toMatchObject({ meanIn: 0, ewmaIn: 0, ewmaOut: 0, peakIn: 8000 });
  meter.clear(ports[0]);
  expect(second(10).peakIn).toBe(80);
});

test("a port that comes later is measured from its first second", () => {
  const { meter, ports, second } = metered();
  ports.push({ state: "started", stats: () => ({ rxBytes: 100, txBytes: 0 }) });
  second(0);
  expect(meter.read(ports[1]).meanIn).toBe(800);
});

test("a port that cannot be read holds no other up", () => {
  const { meter, ports, second } = metered();
  ports.unshift({ state: "started", stats: () => expect.unreachable() });
  second(100);
  expect(meter.read(ports[1]).meanIn).toBe(800);
});
