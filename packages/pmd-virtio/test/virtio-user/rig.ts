import { readdirSync } from "node:fs";
import { join } from "node:path";
import { arena, Burst, LogType, Mempool, mbuf } from "@burstline/core";
import { Ports } from "@burstline/ethdev";
import { scratchFolder } from "@burstline/harness";
import { isLinux } from "@burstline/linux";
import { sys, watchDescriptor } from "@burstline/linux/kit";
import { virtioUserDriver } from "@burstline/pmd-virtio";
import { afterEach, beforeEach, expect, vi } from "vitest";
import { MockBackEnd } from "./mock-back-end.ts";

export const frameOf = (size, seed = 0) =>
  Buffer.from(Uint8Array.from({ length: size }, (_, at) => at * 7 + seed + (at >> 8)));

const resources = () => ({ descriptors: readdirSync("/proc/self/fd").length, bytes: arena.bytesInUse() });

/** Every test must leave no mbuf, arena byte or descriptor behind. */
export function useRig() {
  const pool = Mempool.create("rig", { count: 4096 });
  const burst = new Burst(32);
  const ports = new Ports([virtioUserDriver]);
  const mocks = [];
  let before = { descriptors: 0, bytes: 0 };
  if (isLinux) {
    // The first watch opens descriptors that last as long as the process.
    const fd = sys.eventfd(0, 0);
    watchDescriptor(fd, () => {})();
    sys.close(fd);
  }

  const rig = {
    pool,
    burst,
    socket: "",
    logged: [],
    mock(settings = {}) {
      mocks.push(Object.assign(new MockBackEnd(rig.socket), settings));
      return mocks.at(-1);
    },
    attach: (args = "") => ports.attach(`net_virtio_user0,path=${rig.socket}${args}`),
    async start(args = "", queues = 1) {
      const port = await rig.attach(args);
      await port.configure({ pool, rxQueues: queues, txQueues: queues });
      await port.start();
      return port;
    },
    /** Returns the status, and frees what was not taken. */
    send(tx, frames) {
      for (const frame of frames) burst.push(pool.fromBytes(frame));
      const status = tx.transmit(burst);
      burst.free();
      return status;
    },
    drain(rx) {
      const frames = [];
      for (rx.receive(burst); burst.count > 0; rx.receive(burst)) {
        for (let index = 0; index < burst.count; index++) frames.push(Buffer.from(mbuf.toBytes(burst.at(index))));
        burst.free();
      }
      return frames;
    },
    async clear() {
      burst.free();
      await ports.close();
      for (const mock of mocks.splice(0)) mock.close();
    },
  };

  beforeEach(() => {
    rig.socket = join(scratchFolder(), "vhost.sock");
    rig.logged = [];
    vi.spyOn(LogType.prototype, "log").mockImplementation(function (level, message) {
      if (this.enabled(level)) rig.logged.push(message);
    });
    before = resources();
  });

  afterEach(async () => {
    await rig.clear();
    expect(pool.inUse).toBe(0);
    await expect.poll(() => resources().descriptors).toBeLessThanOrEqual(before.descriptors);
    expect(resources().bytes).toBe(before.bytes);
  });
  return rig;
}
