// A VF's own flow rules.
import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { RxFlag } from "@burstline/core";
import { parseFlowRule } from "@burstline/ethdev";
import { ipFrame, ROOT, scratchFolder } from "@burstline/harness";
import { FILTERS, HASHES, LAST, SUBSCRIPTIONS, VF_MAC } from "@burstline/harness/vf-rules";
import { expect, test } from "vitest";
import { ADDRESS, startPort, until } from "./rig.js";
import { guests, startFunctions } from "./vf-rig.js";

const VF0 = "0000:18:01.0";
const INTEL_PACKAGE = `${ROOT}../shared/data/ddp/ice.pkg`;
const udp = (options) => ipFrame({ mac: VF_MAC, ...options });
const ruleOf = (pattern, actions, priority = 0) =>
  parseFlowRule(`priority ${priority} ingress pattern ${pattern} / end actions ${actions} / end`);

/** Only a rule sends anything to a queue other than 0. */
async function startVf(card = ",trust=0", options = {}) {
  const [vf] = await startFunctions(guests("num-queues : 8") + card, [VF0], {
    config: { rxQueues: 8 },
    ...options,
  });
  await vf.port.set({ rssTable: new Array(64).fill(0) });

  /** What becomes of each frame. */
  async function fates(...frames) {
    const packets = await vf.receive([...frames, LAST], 1);
    while (!packets.some(({ bytes }) => bytes.equals(LAST))) packets.push(...(await vf.receive([], 1)));
    packets.push(...(await vf.receive([], 0)));
    return frames.map((frame) => {
      const packet = packets.find(({ bytes }) => bytes.subarray(0, frame.length).equals(frame));
      const { queue, rxFlags, mark, rssHash } = packet ?? {};
      return (
        packet && {
          queue,
          mark: rxFlags & RxFlag.FDIR_ID ? mark : undefined,
          hash: rxFlags & RxFlag.RSS_HASH ? rssHash : undefined,
        }
      );
    });
  }
  const steered = async (...frames) => (await fates(...frames)).map((fate) => fate && [fate.queue, fate.mark]);
  const hashes = async (...frames) => (await fates(...frames)).map(({ hash }) => hash);
  return {
    ...vf,
    fates,
    steered,
    hashes,
    destroy: ({ id }) => vf.port.flows.destroy(id),
    create: (...rule) => vf.port.flows.create(ruleOf(...rule)),
  };
}

const UNTOUCHED = [0, undefined];

test("a filter steers and marks the frames that fit it, until it is destroyed", async () => {
  const vf = await startVf();
  for (const [pattern, hit, ...misses] of FILTERS) {
    const rule = await vf.create(pattern, "queue index 3 / mark id 7");
    expect(await vf.steered(hit, ...misses), pattern).toEqual([[3, 7], ...misses.map(() => UNTOUCHED)]);
    await vf.destroy(rule);
    expect(await vf.steered(hit), pattern).toEqual([UNTOUCHED]);
  }
});

test.each(["intel", "linux"])("filters drop, pass and spread under pf_driver=%s", async (driver) => {
  const vf = await startVf(`,pf_driver=${driver}`);
  const actions = ["drop", "passthru / mark id 0", "mark id 9 / rss", "rss queues 4 5 6 7 end"];
  for (const [port, each] of actions.entries()) await vf.create(`eth / ipv4 / udp dst is ${port}`, each);
  expect(await vf.steered(...[0, 1, 2].map((destinationPort) => udp({ destinationPort })))).toEqual([
    undefined,
    [0, 0],
    [0, 9],
  ]);
  const spread = await vf.fates(
    ...Array.from({ length: 8 }, (_, sourcePort) => udp({ sourcePort, destinationPort: 3 })),
  );
  expect(spread.map(({ queue }) => queue)).toEqual(spread.map(({ hash }) => 4 + (hash & 3)));
  await until(() => vf.port.stats().rxMissed === 1);
});

test("a rule on hashing chooses the fields, and the port's hash is back when it goes", async () => {
  const vf = await startVf();
  for (const [pattern, rss, ...frames] of HASHES) {
    const before = await vf.hashes(...frames);
    const rule = await vf.create(pattern, `rss ${rss} queues end`);
    const [first, same, different] = await vf.hashes(...frames);
    expect([first !== undefined, same === first, different === first], `${pattern} ${rss}`).toEqual([
      true,
      true,
      false,
    ]);
    await vf.destroy(rule);
    expect(await vf.hashes(...frames), pattern).toEqual(before);
  }
});

test("a rule on hashing outlasts a later one for the same packets, and a change of the port's types", async () => {
  const vf = await startVf();
  await vf.create("eth / ipv4 / udp", "rss types ipv4-udp l4-src-only end");
  const hashed = await vf.hashes(udp());
  const later = await vf.create("eth / ipv4 / udp", "rss types ipv4-udp l4-dst-only end");
  expect(await vf.hashes(udp())).not.toEqual(hashed);
  await vf.destroy(later);
  expect(await vf.hashes(udp())).toEqual(hashed);
  await vf.port.set({ rssTypes: ["ipv6"] });
  expect(await vf.hashes(udp(), udp({ protocol: 6 }))).toEqual([...hashed, undefined]);
});

test("port_representor takes frames from the PF, by priority", async () => {
  const vf = await startVf();
  const toQueue = (queue) => `port_representor port_id ${vf.port.id} / queue index ${queue}`;
  for (const [pattern, hit, ...misses] of SUBSCRIPTIONS) {
    const rules = [await vf.create(pattern, toQueue(2), 1), await vf.create(pattern, toQueue(5))];
    for (const queue of [5, 2]) {
      expect(await vf.steered(hit, ...misses), pattern).toEqual([[queue, undefined], ...misses.map(() => undefined)]);
      await vf.destroy(rules.pop());
    }
    expect(await vf.steered(hit)).toEqual([undefined]);
  }
});

test("rules of every kind come back after a reset", async () => {
  const vf = await startVf();
  const [pattern, subscribed] = SUBSCRIPTIONS[0];
  const filter = await vf.create("eth / ipv4 / udp dst is 2000", "queue index 3 / mark id 7");
  await vf.create("eth / ipv4 / udp", "rss types ipv4-udp l4-src-only end");
  await vf.create(pattern, `port_representor port_id ${vf.port.id}`);
  const before = await vf.fates(udp(), subscribed);
  expect(before).toEqual([
    { queue: 3, mark: 7, hash: before[1].hash },
    { queue: 0, hash: expect.any(Number) },
  ]);
  await vf.bus.modelled(VF0).reset();
  await until(() => vf.port.xstats().resets > 0 && vf.port.link.up);
  expect(await vf.fates(udp(), subscribed)).toEqual(before);
  await vf.destroy(filter);
  expect(await vf.steered(udp())).toEqual([UNTOUCHED]);
});

test("a refusal says why, and validation leaves nothing behind", async () => {
  const vf = await startVf("");
  await vf.port.flows.validate(ruleOf("eth / ipv4 / udp dst is 1", "drop"));
  await vf.create("eth / ipv4 / udp dst is 1", "drop");
  for (const [pattern, actions, reason, priority] of [
    ["eth / ipv4 / udp dst is 1", "queue index 1", "already exists"],
    ["eth / ipv4 / udp src is 1", "drop", "compare other fields"],
    ["eth / ipv4 ttl is 1", "drop", "compare other fields"],
    ["eth / ipv4 / tcp dst spec 1 dst mask 255", "drop", "all of dst or none"],
    ["eth / ipv4 / tcp flags is 2", "drop", "cannot compare flags"],
    ["eth / ipv6", "drop", "needs a field"],
    ["eth / ipv4 ttl is 1 / gre / ipv4 ttl is 1", "drop", "only the inner packet"],
    ["eth / ipv4 / tcp", "drop", "has a priority", 1],
    ["eth / ipv4 / tcp", "count", "count"],
    ["eth / ipv4", "rss types ipv6 end", "none of its types"],
    ["eth / ipv6", "rss types ipv6 l3-pre48 end", "l3-pre64"],
    ["eth / ipv4 ttl is 1", "port_representor port_id 9", "only its own port"],
    ["eth / ipv4 ttl is 1", `port_representor port_id ${vf.port.id}`, "trusted VF"],
  ])
    await expect(vf.create(pattern, actions, priority), pattern).rejects.toThrow(reason);
});

test("Linux 6.1's PF has no subscriptions, and fewer headers", async () => {
  const vf = await startVf(",trust=0,pf_driver=linux");
  await expect(vf.create("eth / ipv4 ttl is 1", `port_representor port_id ${vf.port.id}`)).rejects.toThrow("FSUB_PF");
  await expect(vf.create("eth / ipv4 / gre / ipv4 ttl is 1", "drop")).rejects.toThrow("no such rule");
});

test.skipIf(!existsSync(INTEL_PACKAGE))(
  "with Intel's OS package, a rule on GTP-U names the one to install (needs ../shared)",
  async () => {
    const firmwareDirectory = scratchFolder();
    mkdirSync(`${firmwareDirectory}/intel/ice/ddp`, { recursive: true });
    symlinkSync(INTEL_PACKAGE, `${firmwareDirectory}/intel/ice/ddp/ice.pkg`);
    const vf = await startVf("", { firmwareDirectory });
    // A rule of the host's package, which the PF's driver then replaces.
    const lost = await vf.create("eth / ipv4 / udp / gtpu teid is 1", "drop");
    const pf = await vf.ports.attach(ADDRESS);
    await until(() => vf.port.xstats().resets > 0);
    await vf.destroy(lost);
    await startPort(vf, pf);
    await until(() => vf.port.link.up);
    await expect(vf.create("eth / ipv4 / udp / gtpu teid is 1", "drop")).rejects.toThrow("COMMS");
    await expect(vf.create("eth / ipv4 / esp", "rss types esp end")).rejects.toThrow("COMMS");
    await vf.create("eth / ipv4 / udp dst is 2000", "queue index 3");
    expect(await vf.steered(udp())).toEqual([[3, undefined]]);
  },
);
