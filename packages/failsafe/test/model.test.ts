import { parseLogRule } from "@burstline/config";
import { arena, setLogLevel } from "@burstline/core";
import { RxOffload, TxStatus } from "@burstline/ethdev";
import { SETTING_NAMES } from "@burstline/ethdev/kit";
import { EFFORT, waitFor } from "@burstline/harness";
import { pool, Rig } from "@burstline/harness/slots";
import fc from "fast-check";
import { expect, test } from "vitest";

setLogLevel(parseLogRule("error"));

const VALUES = {
  mtu: [1400, 9000],
  macAddress: ["02:00:00:00:0A:01", "02:00:00:00:0A:02"],
  extraMacAddresses: [["02:00:00:00:0B:01"], []],
  multicastAddresses: [["01:00:5E:00:00:01"], []],
  promiscuous: [true, false],
  allMulticast: [true, false],
  vlanOffloads: [RxOffload.VLAN_STRIP, 0],
  vlanStripByQueue: [{ 0: true }, {}],
  vlanIds: [[7], [8, 9]],
  vlanTpids: [0x88a8, 0x9100].map((outer) => ({ outer, inner: 0x8100 })),
  portVlan: [7, 0],
  rssTypes: [["ipv4"], ["ipv6-tcp"]],
  rssKey: [new Uint8Array(4).fill(1), new Uint8Array(4).fill(2)],
  rssTable: [
    [0, 1],
    [1, 0],
  ],
  flowControl: ["full", "rx"],
  linkEnabled: [true, false],
  linkSpeeds: [[], [25_000]],
  loopback: [0, 1],
  udpTunnelPorts: [[], [{ type: "vxlan", port: 4789 }]],
};

const slot = fc.nat(2);
const step = fc.oneof(
  fc.record({ kind: fc.constantFrom("plug", "unplug", "miss"), slot }),
  fc.record({ kind: fc.constantFrom("start", "stop", "traffic", "traffic") }),
  fc.record({
    kind: fc.constant("configure"),
    queues: fc.integer({ min: 1, max: 4 }),
    rxOffloads: fc.constantFrom(0, RxOffload.VLAN_STRIP),
  }),
  fc.record({ kind: fc.constant("queue"), start: fc.boolean() }),
  fc.record({ kind: fc.constant("set"), name: fc.constantFrom(...SETTING_NAMES), which: fc.nat(1) }),
);

/** Each does something to the port, and keeps the model in step. */
const ACTIONS = {
  plug: ({ slots }, _, { slot }) => slots[slot].plug(),
  unplug: ({ slots }, _, { slot }) => slots[slot].pull()(),
  miss({ slots }, model, { slot }) {
    if (!slots[slot].plugged || !slots[slot].device) return;
    slots[slot].device.missed++;
    model.missed++;
  },
  async configure({ port }, model, { queues, rxOffloads }) {
    await port.stop();
    await port.configure({ pool, rxQueues: queues, txQueues: queues, rxOffloads });
    Object.assign(model, { queues, started: false });
    model.settings.vlanOffloads = rxOffloads;
    model.settings.vlanStripByQueue = {};
  },
  async start({ port }, model) {
    await port.start();
    Object.assign(model, { started: true, sending: model.sending || !model.started });
  },
  async stop({ port }, model) {
    await port.stop();
    model.started = false;
  },
  async queue({ port }, model, { start }) {
    if (!model.started) return;
    await (start ? port.startQueue("tx", 0) : port.stopQueue("tx", 0));
    model.sending = start;
  },
  async set({ port }, model, { name, which }) {
    // With no device there, the port cannot know the size of a key or a table.
    if (name.startsWith("rss") && port.capabilities.rssTableSize === 0) return;
    await port.set({ [name]: VALUES[name][which] });
    model.settings[name] = VALUES[name][which];
  },
  async traffic(rig, model) {
    await settle(rig, model);
    const open = model.started && model.sending && model.settings.linkEnabled !== false;
    const preferred = rig.slots.findIndex(({ plugged }) => plugged);
    const sent = rig.slots.map(({ index }) => (open && index === preferred ? 5 : 0));
    const status = !open ? TxStatus.Full : preferred < 0 ? TxStatus.Gone : TxStatus.Sent;
    expect(await rig.send(5)).toEqual({ sent, status, left: status === TxStatus.Sent ? 0 : 5 });
    if (status === TxStatus.Sent) model.sent += 5;
  },
};

/** Waits until the port has caught up with the slots, and checks each device against the model. */
async function settle(rig, model) {
  const { slots, ports } = rig;
  const preferred = slots.findIndex(({ plugged }) => plugged);
  const wanted = slots.map(({ plugged, index }) => (!plugged ? "absent" : index === preferred ? "active" : "standby"));
  const caughtUp = ({ plugged, device, index }) =>
    plugged ? ports.get(`net_slot${index}`)?.removed === false : !device;
  await waitFor(`${wanted}`, () => rig.states.join() === wanted.join() && slots.every(caughtUp));
  for (const { index, device } of slots.filter(({ plugged }) => plugged)) {
    const sub = ports.get(`net_slot${index}`);
    expect(sub.settings).toMatchObject({ macAddress: rig.port.settings.macAddress, ...model.settings });
    expect(sub.settings).toMatchObject(device.settings);
    const running = device.setup && [
      device.setup.rx.length,
      device.setup.tx.length,
      sub.settings.vlanOffloads,
      sub.queueInfo("tx", 0).started,
    ];
    expect(running).toEqual(
      model.started ? [model.queues, model.queues, model.settings.vlanOffloads ?? 0, model.sending] : undefined,
    );
  }
  expect(rig.port.stats()).toMatchObject({ txPackets: model.sent, rxMissed: model.missed });
}

test("the model has values for every setting", () =>
  expect(Object.keys(VALUES).sort()).toEqual([...SETTING_NAMES].sort()));

test("no sequence of plugs, pulls, changes and traffic loses an mbuf, a block of memory, a count or a setting", async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(step, fc.boolean()), { maxLength: 30, size: "max" }), async (steps) => {
      const before = arena.bytesInUse();
      const rig = new Rig(3);
      const model = { settings: {}, started: false, sending: true, queues: 1, sent: 0, missed: 0 };
      try {
        await (await rig.attach()).configure({ pool });
        // Half of the steps do not wait, and race with the port's own work on the one before.
        for (const [action, wait] of steps) {
          await ACTIONS[action.kind](rig, model, action);
          if (wait) await settle(rig, model);
        }
        await settle(rig, model);
      } finally {
        await rig.close();
      }
      expect([pool.inUse, arena.bytesInUse(), rig.ports.ownedBy("net_failsafe0")]).toEqual([0, before, []]);
    }),
    { numRuns: 150 * EFFORT },
  );
});
