// What net_virtio and net_vmxnet3 do when their device gives up.
import { enterPrivateNetwork, Guest, ipFrame, NO_GUEST, patterned, Wire } from "@burstline/harness";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { Event, Shared } from "../../packages/pmd-vmxnet3/src/layout.ts";
import { RemotePort } from "./remote-port.js";

const CARDS = {
  "MSI-X": { model: "virtio-net-pci" },
  "the pin": { model: "virtio-net-pci", properties: { vectors: 0 } },
  vmxnet3: { model: "vmxnet3" },
};
const OWN = "02:00:00:00:0a:01";
const PATIENCE = { timeout: 30_000 };

let guest: Guest;
let remote: RemotePort;

beforeAll(async () => {
  if (NO_GUEST) return;
  enterPrivateNetwork();
  guest = (await Guest.boot({ cards: Object.values(CARDS) })).share();
  remote = new RemotePort(guest);
}, 240_000);

beforeEach(({ skip }) => skip(Boolean(NO_GUEST), String(NO_GUEST)));
afterEach(() => remote?.call("close"), 60_000);
afterAll(() => remote?.end());

const port = (method, ...args) => remote.call("port", method, ...args);

/** Returns a check that a frame passes each way, and that one for another address does not. */
async function open(name) {
  const card = guest.cards[Object.keys(CARDS).indexOf(name)];
  const wire = new Wire(card.tap);
  onTestFinished(() => wire.close());
  await remote.call("open", card.address, { settings: { promiscuous: false, macAddress: OWN } });
  const [stray, wanted] = [card.mac, OWN].map((mac) => ipFrame({ mac, payload: patterned(50) }));
  const packet = { frame: wanted.toString("hex") };
  return async () => {
    wire.send(stray, wanted);
    expect(await remote.call("receive", 1)).toMatchObject([packet]);
    await remote.call("transmit", [packet]);
    expect(await wire.collect(1)).toEqual([wanted]);
  };
}

describe("after a fault", { timeout: 120_000 }, () => {
  test.each(["MSI-X", "the pin"])("a virtio device asks for a reset by %s, and a restart mends it", async (name) => {
    const carries = await open(name);
    const mark = remote.output.length;
    for (const faults of [1, 2]) {
      await carries();
      await remote.call("breakVirtqueue");
      expect(await port("xstats")).toMatchObject({ device_faults: faults });
      await port("set", { allMulticast: faults === 1 });
      await port("stop");
      await port("start");
    }
    await carries();
    await expect.poll(() => remote.output.slice(mark), PATIENCE).toContain("the device asks to be reset");
  });

  test("a vmxnet3 card is set up again, with its settings and counters", async () => {
    const carries = await open("vmxnet3");
    for (const event of [Event.RQERR, Event.TQERR]) {
      await carries();
      await remote.call("raiseVmxnet3Event", Shared.EVENTS, event);
    }
    await carries();
    expect(await port("xstats")).toMatchObject({ rx_unicast_packets: 3, tx_unicast_packets: 3, tx_good_packets: 3 });
    await expect.poll(() => remote.output, PATIENCE).toMatch(/stopped the receive queue.*stopped a transmit queue/s);
  });
});
