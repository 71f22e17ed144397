// What the tests run on lcores.
import { arena, LogType, Mempool, mbuf, ordering } from "@burstline/core";

export const identify = (args, lcore) => ({ args, id: lcore.id });
export const exit = () => process.exit(3);
export const logs = (name) => new LogType(name).enabled("debug");

export function fail(message) {
  throw new Error(message);
}

export function hang() {
  for (;;);
}

export function count(address, lcore) {
  lcore.setPoller(address === undefined ? undefined : { poll: () => ++arena.f64[address >> 3] });
}

export function cacheSome(pool) {
  mbuf.free(Mempool.at(pool).allocate());
}

export function doze(milliseconds, lcore) {
  const word = arena.allocate(4);
  lcore.setPoller({ poll: () => !ordering.sleepOn(word, 0, milliseconds) });
}
