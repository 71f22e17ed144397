import { afterEach, expect, test, vi } from "vitest";
import { Deadline, setDeadline, settlesWithin } from "./deadline.ts";

const stopFor = (milliseconds) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);

afterEach(() => vi.useRealTimers());

test("a deadline passes on time, whatever the time of day does", () => {
  vi.useFakeTimers();
  const deadline = new Deadline(100);
  const looks = Array.from({ length: 10 }, (_, index) => {
    vi.setSystemTime(index % 2 === 0 ? "2040-01-01" : "1980-01-01");
    vi.advanceTimersByTime(10);
    return deadline.passed();
  });
  expect(looks.indexOf(true)).toBe(9);
});

test("a stop of an hour leaves most of a deadline", () => {
  vi.useFakeTimers();
  const deadline = new Deadline(100);
  const looks = [3_600_000, 25, 25, 24, 1].map((gap) => vi.advanceTimersByTime(gap) && deadline.passed());
  expect(looks).toEqual([false, false, false, false, true]);
});

test("an answer that comes just after a stop is in time", async () => {
  const answer = Promise.resolve().then(() => {
    stopFor(100);
    return new Promise((resolve) => setTimeout(resolve, 1));
  });
  expect(await settlesWithin(40, answer)).toBe(true);
  expect(await settlesWithin(4, new Promise(() => {}))).toBe(false);
});

test("a timer fires once, on time, unless it is cleared", () => {
  vi.useFakeTimers();
  const expire = vi.fn();
  setDeadline(expire, 100);
  clearTimeout(setDeadline(expire, 100));
  vi.advanceTimersByTime(99);
  expect(expire).toHaveBeenCalledTimes(0);
  vi.advanceTimersByTime(1000);
  expect(expire).toHaveBeenCalledTimes(1);
});
