import { parseLogRule } from "@burstline/config";
import { Burst, setLogLevel } from "@burstline/core";
import { FlowError } from "@burstline/ethdev";
import { waitFor } from "@burstline/harness";
import { pool, Rig } from "@burstline/harness/slots";
import { expect, onTestFinished, test } from "vitest";

setLogLevel(parseLogRule("error"));

const counting = (...actions) => ({ pattern: [{ type: "eth" }], actions: [...actions, { type: "count" }] });
const toQueue = (index) => counting({ type: "queue", index });

/** A card's engine: it counts no bytes, has no isolated mode, and its counters go when it does. */
function card(slot, changes = {}) {
  const count = () => {
    if (!slot.plugged) throw new Error("no answer");
    return { hits: slot.hits ?? 0 };
  };
  const support = { items: ["eth"], actions: ["queue", "count"] };
  return { flows: { support, validate() {}, create: () => ({ count, destroy() {} }), ...changes } };
}

/** Both have rules in software, unless the second is given something else. */
async function rigOf(second = () => ({ softwareOffloads: true })) {
  const rig = new Rig(2);
  onTestFinished(async () => {
    await rig.close();
    expect(pool.inUse).toBe(0);
  });
  rig.slots[0].more = { softwareOffloads: true };
  rig.slots[1].more = second(rig.slots[1]);
  await rig.attach();
  await rig.port.configure({ pool, rxQueues: 2 });
  return rig;
}

const rulesOn = (rig) =>
  [0, 1].map((index) =>
    rig.ports
      .get(`net_slot${index}`)
      .flows.list()
      .map(({ rule }) => rule),
  );

/** How many packets each queue gives. */
async function received({ port }) {
  const [burst, counts] = [new Burst(64), []];
  for (const id of [0, 1]) {
    (await port.openRx(id)).receive(burst);
    counts.push(burst.count);
    burst.free();
  }
  burst.destroy();
  return counts;
}

async function replug(rig, index) {
  rig.slots[index].pull()();
  await waitFor("it to go", () => rig.slots[index].device === undefined);
  rig.slots[index].plug();
  await waitFor("it to come back", () => rig.states[index] !== "absent");
}

test("a rule made before the start acts on every device, and on one that comes back, and its count goes on", async () => {
  const rig = await rigOf();
  const { flows } = rig.port;
  const [first, second] = [await flows.create(toQueue(1)), await flows.create(counting({ type: "drop" }))];
  await rig.port.start();
  rig.slots[0].deliver(3);
  rig.slots[1].deliver(4);
  expect(await received(rig)).toEqual([0, 7]);
  await replug(rig, 0);
  rig.slots[0].deliver(5);
  expect([await received(rig), flows.query(first.id)]).toEqual([[0, 5], { hits: 12, bytes: 720 }]);
  await flows.destroy(first.id);
  await replug(rig, 1);
  expect(rulesOn(rig)).toEqual([[second.rule], [second.rule]]);
  rig.slots[1].deliver(2);
  expect([await received(rig), rig.port.xstats().rx_sw_flow_dropped_packets]).toEqual([[0, 0], 2]);
});

test("isolation and rules are replayed, also while the port is stopped", async () => {
  const rig = await rigOf();
  await rig.port.flows.isolate(true);
  await rig.port.flows.create({ ...toQueue(1), pattern: [{ type: "ipv4" }] });
  await replug(rig, 0);
  await rig.port.start();
  rig.slots[0].deliver(3);
  expect([await received(rig), rulesOn(rig)[0].length]).toEqual([[0, 0], 1]);
});

test("what one device refuses, none has", async () => {
  const create = () => Promise.reject(new FlowError("ENOSPC", { part: "rule" }, "its table is full"));
  const rig = await rigOf((slot) => card(slot, { create }));
  const { flows } = rig.port;
  expect(flows.support).toEqual({ items: ["eth"], actions: ["queue", "count"] });
  await expect(flows.create(counting({ type: "drop" }))).rejects.toThrow("action 1 (drop): this port does not have it");
  await expect(flows.create(toQueue(1))).rejects.toMatchObject({ code: "ENOSPC", fault: { part: "rule" } });
  await expect(flows.isolate(true)).rejects.toThrow("no isolated mode");
  expect([rulesOn(rig), flows.list(), rig.ports.get("net_slot0").flows.isolated]).toEqual([[[], []], [], false]);
});

test("a count does not fall when a card takes its counters along", async () => {
  const rig = await rigOf(card);
  const { id } = await rig.port.flows.create(toQueue(1));
  rig.slots[1].hits = 9;
  expect(rig.port.flows.query(id)).toEqual({ hits: 9 });
  rig.slots[1].hits = 0;
  expect(rig.port.flows.query(id)).toEqual({ hits: 9 });
  await replug(rig, 1);
  rig.slots[1].hits = 2;
  expect(rig.port.flows.query(id)).toEqual({ hits: 11 });
});

test("a device that cannot take the rules stays out until they are gone", async () => {
  const rig = await rigOf(() => ({}));
  expect(rig.port.flows.support.actions).toEqual([]);
  await rig.port.start();
  rig.slots[1].pull()();
  await rig.until("active", "absent");
  await rig.port.flows.create(toQueue(1));
  rig.slots[1].plug();
  await waitFor("its refusal", () => /no flow rules/.test(rig.failsafe.status().subDevices[1].lastError));
  await rig.port.flows.flush();
  await rig.until("active", "standby");
});
