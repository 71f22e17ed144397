import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { arena, Burst, LogType, Mempool, mbuf } from "@burstline/core";
import { Ports } from "@burstline/ethdev";
import { scratchFolder, startRescuerThread, waitFor } from "@burstline/harness";
import { isLinux } from "@burstline/linux";
import { bindLibc, PeerMemory, sys, watchDescriptor } from "@burstline/linux/kit";
import { memifDriver } from "@burstline/pmd-memif";
import { afterEach, beforeAll, beforeEach, expect, vi } from "vitest";

export const newSocket = () => join(scratchFolder(), "memif.sock");

export const frameOf = (size, seed = 0) => Uint8Array.from({ length: size }, (_, at) => at * 7 + seed + (at >> 8));

export const resources = () => ({ descriptors: readdirSync("/proc/self/fd").length, bytes: arena.bytesInUse() });

/** How many pages of 2 MB a program could have now. */
export function spareHugePages() {
  const folder = "/sys/kernel/mm/hugepages/hugepages-2048kB";
  const count = (name) => Number(readFileSync(`${folder}/${name}_hugepages`, "utf8"));
  return existsSync(folder) ? count("free") - count("resv") + count("nr_overcommit") - count("surplus") : 0;
}

/** Ports on a socket of each test's own. Every test must leave no mbuf, arena byte or descriptor behind. */
export function useRig() {
  const pool = Mempool.create("rig", { count: 8192 });
  const burst = new Burst(64);
  const ports = new Ports([memifDriver]);
  let before = { descriptors: 0, bytes: 0 };
  let names = 0;
  if (isLinux) {
    // The first watch opens descriptors that last as long as the process.
    const fd = sys.eventfd(0, 0);
    watchDescriptor(fd, () => {})();
    sys.close(fd);
  }

  const rig = {
    pool,
    burst,
    ports,
    socket: "",
    logged: [],
    attach: (args) => ports.attach(`net_memif${names++},socket=${rig.socket},${args}`),
    async start(args, queues = 1) {
      const port = await rig.attach(args);
      await port.configure({ pool, rxQueues: queues, txQueues: queues });
      await port.start();
      return port;
    },
    async send(port, frames, queue = 0) {
      const [tx, waiting] = [await port.openTx(queue), [...frames]];
      await waitFor("room to send", () => {
        for (const frame of waiting.splice(0, burst.room)) burst.push(pool.fromBytes(frame));
        tx.transmit(burst);
        return burst.count + waiting.length === 0;
      });
    },
    /** All that has arrived. */
    async drain(port, queue = 0) {
      const [rx, frames] = [await port.openRx(queue), []];
      do {
        burst.free();
        rx.receive(burst);
        for (let index = 0; index < burst.count; index++) frames.push(mbuf.toBytes(burst.at(index)));
      } while (burst.count > 0);
      return frames;
    },
    async receive(port, count, queue = 0) {
      const frames = [];
      await waitFor(`${count} frames`, async () => frames.push(...(await rig.drain(port, queue))) >= count);
      return frames;
    },
  };

  beforeAll(async () => isLinux && (await startRescuerThread({ bindLibc, PeerMemory })), 30_000);

  beforeEach(() => {
    rig.socket = newSocket();
    rig.logged = [];
    names = 0;
    vi.spyOn(LogType.prototype, "log").mockImplementation(function (level, message) {
      if (this.enabled(level)) rig.logged.push(message);
    });
    before = resources();
  });

  afterEach(async () => {
    burst.free();
    await ports.close();
    expect(pool.inUse).toBe(0);
    await expect.poll(resources).toEqual(before);
  });
  return rig;
}
