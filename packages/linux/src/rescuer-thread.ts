// The entry point of a `Rescuer`'s thread.
import { fstatSync } from "node:fs";
import { type MessagePort, parentPort } from "node:worker_threads";
import { blankOut } from "./memory.ts";
import { Hold, type Watch } from "./rescuer.ts";

const CHECK_EVERY_MS = 50;

const port = parentPort as MessagePort;
const watches = new Map<number, Watch>();
let timer: NodeJS.Timeout | undefined;

/** False if there is no need to look again. */
function check({ id, fd, leastSize, mappings, hold }: Watch): boolean {
  if (Atomics.compareExchange(hold, 0, Hold.Free, Hold.Taken) !== Hold.Free) return false;
  try {
    if (fstatSync(fd).size >= leastSize) return true;
    for (const { pointer, length } of mappings) blankOut(pointer, length);
    port.postMessage(id);
    return false;
  } finally {
    Atomics.store(hold, 0, Hold.Free);
  }
}

function checkAll(): void {
  for (const watch of watches.values()) if (!check(watch)) watches.delete(watch.id);
  timer = watches.size > 0 ? timer?.refresh() : undefined;
}

port.on("message", (watch: Watch) => {
  watches.set(watch.id, watch);
  timer ??= setTimeout(checkAll, CHECK_EVERY_MS);
});
