import { readdirSync } from "node:fs";
import { setImmediate as turn } from "node:timers/promises";
import { arena, Burst, LogType, Mempool, mbuf, setMaxSimdBitwidth } from "@burstline/core";
import { Ports } from "@burstline/ethdev";
import { scratchFolder, startRescuerThread } from "@burstline/harness";
import { isLinux } from "@burstline/linux";
import { bindLibc, PeerMemory, SharedEvent, sys, watchDescriptor } from "@burstline/linux/kit";
import { vhostDriver } from "@burstline/pmd-virtio";
import { afterEach, beforeAll, beforeEach, expect, vi } from "vitest";
import { FrontEnd } from "./front-end.ts";

export const frameOf = (size, seed = 0) =>
  Buffer.from(Uint8Array.from({ length: size }, (_, at) => at * 7 + seed + (at >> 8)));

const resources = () => ({ descriptors: readdirSync("/proc/self/fd").length, bytes: arena.bytesInUse() });

/** Every test must leave no mbuf, arena byte or descriptor behind. */
export function useRig() {
  const [pool, burst, ports] = [Mempool.create("rig", { count: 8192 }), new Burst(32), new Ports([vhostDriver])];
  const guests = [];
  let before = {};
  let names = 0;
  if (isLinux) {
    // The first watch opens descriptors that last as long as the process.
    const fd = SharedEvent.create();
    watchDescriptor(fd, () => {})();
    sys.close(fd);
  }

  const rig = {
    pool,
    burst,
    logged: [],
    folder: "",
    async attach(args = "") {
      const path = `${rig.folder}/${names}.sock`;
      return { path, port: await ports.attach(`net_vhost${names++},iface=${path}${args}`) };
    },
    async start(args = "", queues = 1) {
      const { port, path } = await rig.attach(args);
      await port.configure({ pool, rxQueues: queues, txQueues: queues });
      await port.start();
      return { port, path };
    },
    frontEnd(path, features) {
      guests.push(new FrontEnd(path, features));
      return guests.at(-1);
    },
    async connect(features, size, use = {}) {
      const { port, path } = await rig.start(",iommu-support=1,tso=1");
      const guest = await rig.frontEnd(path, features).start(port, size);
      return { port, path, guest, rx: await port.openRx(0, use), tx: await port.openTx(0, use) };
    },
    /** What has arrived. */
    drain(rx) {
      const frames = [];
      do {
        burst.free();
        rx.receive(burst);
        for (let index = 0; index < burst.count; index++) frames.push(Buffer.from(mbuf.toBytes(burst.at(index))));
      } while (burst.count > 0);
      return frames;
    },
    /** Lets the event loop run between tries, without the pauses of `waitFor`. */
    async until(condition) {
      for (const start = performance.now(); !condition(); await turn())
        expect(performance.now() - start).toBeLessThan(20_000);
    },
    async receive(rx, count) {
      const frames = [];
      await rig.until(() => frames.push(...rig.drain(rx)) >= count);
      return frames;
    },
    async send(tx, frames) {
      const waiting = [...frames];
      await rig.until(() => {
        for (const frame of waiting.splice(0, burst.room)) burst.push(pool.fromBytes(frame));
        tx.transmit(burst);
        return burst.count + waiting.length === 0;
      });
    },
    async clear() {
      burst.free();
      for (const guest of guests.splice(0)) guest.close();
      for (const port of [...ports]) await port.close();
      setMaxSimdBitwidth(128);
    },
  };

  beforeAll(async () => isLinux && (await startRescuerThread({ bindLibc, PeerMemory })), 30_000);

  beforeEach(({ skip }) => {
    skip(!isLinux, "it needs Linux");
    rig.folder = scratchFolder();
    rig.logged = [];
    vi.spyOn(LogType.prototype, "log").mockImplementation(function (level, message) {
      if (this.enabled(level)) rig.logged.push(message);
    });
    before = resources();
  });

  afterEach(async () => {
    if (!isLinux) return;
    await rig.clear();
    expect(pool.inUse).toBe(0);
    await expect.poll(resources).toEqual(before);
  });
  return rig;
}
