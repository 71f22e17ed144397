import { readdirSync } from "node:fs";
import { arena } from "@burstline/core";
import { drivers } from "@burstline/drivers";
import { veth } from "@burstline/harness";
import { inPrivateNetworks } from "@burstline/harness/veth";
import { Runtime } from "@burstline/runtime";
import { expect, onTestFinished, test } from "vitest";

inPrivateNetworks();

/** Caps the arena where its blocks end, and fills the holes among them. Returns that cap. */
function fillArena() {
  const end = arena.allocate(32 << 20, { uninitialized: true });
  arena.free(end);
  arena.setLimit(end);
  const plugs = [];
  for (const size of [1 << 16, 4096, 64])
    expect(() => {
      for (;;) plugs.push(arena.allocate(size, { uninitialized: true }));
    }).toThrow("no room");
  onTestFinished(() => {
    for (const plug of plugs) arena.free(plug);
    arena.setLimit(arena.u8.length);
  });
  return end;
}

const holdings = () => [arena.bytesInUse(), readdirSync("/proc/self/fd").length];

test.for(["net_ring0", "net_tap0", "net_af_packet0,iface=a0", "net_memif0,role=server"])(
  "%s leaves nothing behind, wherever the arena runs out, and attaches once there is room",
  async (device) => {
    veth("a");
    const runtime = await Runtime.open({ drivers, pool: { count: 4096 } });
    onTestFinished(() => runtime.close());
    // Its thread opens descriptors as it starts.
    await runtime.lcores.get(runtime.lcores.workers[0]);
    const cycle = async () => runtime.detach((await runtime.attach(device))[0]);
    await cycle();
    const [end, [bytes, descriptors]] = [fillArena(), holdings()];
    let room = 0;
    for (; ; room = 2 * room + 64) {
      arena.setLimit(end + room);
      const failure = await cycle().catch((error) => error);
      expect(holdings()[0]).toBe(bytes);
      expect(holdings()[1]).toBeLessThanOrEqual(descriptors);
      if (!failure) break;
      expect(failure.message).toMatch(/no room in the arena.*larger -m/);
    }
    expect(room).toBeGreaterThan(0);
  },
);
