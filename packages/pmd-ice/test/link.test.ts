import { LogType } from "@burstline/core";
import { ipFrame } from "@burstline/harness";
import { DeviceId, Field, Register } from "@burstline/ice-registers";
import { e810Model } from "@burstline/model-e810";
import { mmio } from "@burstline/pci";
import { iceDriver } from "@burstline/pmd-ice";
import { expect, onTestFinished, test, vi } from "vitest";
import { ADDRESS, openCard, startCard, startPort, until } from "./rig.js";
import { access, pair } from "./settings.js";

/** `port.link` changes only with an event, at the end that has not been touched. */
const settled = (ends, speed) => until(() => ends.every(({ port }) => (port.link.up ? port.link.speed : 0) === speed));

function warnings() {
  const spy = vi.spyOn(LogType.prototype, "warning").mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.map(([message]) => message).join("\n");
}

test("two cards settle on the fastest speed that both offer, and pass no frame without one", async () => {
  const [a, b] = await pair();
  await settled([a, b], 100_000);
  expect(await a.get("advertise_speed")).toBe(0x6a6);
  await a.set({ advertise_speed: "0xa0" });
  await settled([a, b], 25_000);
  await b.port.set({ linkSpeeds: [10_000, 100_000] });
  await settled([a, b], 10_000);
  expect([await a.get("current_speed"), await b.get("advertise_speed")]).toEqual(["10 Gbps", 0x420]);

  await b.set({ advertise_speed: "0x400" });
  await settled([a, b], 0);
  expect([await a.get("current_speed"), await a.get("link_status")]).toEqual([
    "Unknown",
    expect.stringMatching(/common/),
  ]);
  await a.send(a.pool.fromBytes(ipFrame()), 0);
  await until(async () => (await a.get("hw.mac.tx_dropped")) === 1);
  await a.set({ advertise_speed: 0 });
  await settled([a, b], 100_000);
  await a.send(a.pool.fromBytes(ipFrame()), 0);
  expect(await b.receive([], 1)).toHaveLength(1);
});

test("FEC is negotiated at the common speed", async () => {
  const [a, b] = await pair();
  for (const [own, other, allowed, mask, speed, fec] of [
    ["auto", "auto", 0, 0, 100_000, "RS-FEC"],
    ["auto", "FC-FEC/BASE-R", 0, 0, 50_000, "FC-FEC/BASE-R"],
    ["rs", "fc", 0, 0, 0, "None"],
    ["auto", "none", 0, 0, 0, "None"],
    ["auto", "None", 1, 0, 100_000, "None"],
    ["auto", "rs-fec", 1, 0x80, 25_000, "RS-FEC"],
    ["rs", "none", 1, 0, 0, "None"],
    ["none", "none", 0, 0x80, 25_000, "None"],
    ["rs", "fc", 0, 0x20, 10_000, "None"],
  ]) {
    await a.set({ requested_fec: own, allow_no_fec_modules_in_auto: allowed, advertise_speed: mask });
    await b.set({ requested_fec: other });
    await settled([a, b], speed);
    // The link may have had that speed on the way here too, with another FEC.
    const negotiated = () => Promise.all([a, b].map((end) => end.get("negotiated_fec")));
    await expect.poll(negotiated, { timeout: 8000, interval: 5, message: `${own}, ${other}` }).toEqual([fec, fec]);
  }
});

test("a link is down at both ends while one holds it down, is stopped without link_active_on_if_down, or has a fault", async () => {
  const [a, b] = await pair();
  warnings();
  await a.port.stop();
  expect(await b.get("current_speed")).toBe("100 Gbps");
  await a.set({ link_active_on_if_down: 0 });
  await settled([b], 0);
  await a.port.set({ flowControl: "full", linkSpeeds: [25_000] });
  expect(await a.get("link_status")).toContain("down: the port is stopped");
  expect(await b.get("current_speed")).toBe("Unknown");
  for (const [change, speed] of [
    [() => a.port.start(), 25_000],
    [() => a.port.set({ linkEnabled: false }), 0],
    [() => a.port.set({ linkEnabled: true }), 25_000],
    [() => a.card.inject("unqualified-module"), 0],
    [() => a.card.clear(), 25_000],
    [() => a.port.stop(), 0],
  ]) {
    await change();
    await settled([a, b], speed);
  }
});

test("a refused value changes nothing, and the settings outlast a global reset", async () => {
  const card = await startCard();
  const { get, set } = access(card.bus);
  await set({ advertise_speed: "0x80", requested_fec: "fc" });
  await expect(set({ advertise_speed: "0x180" })).rejects.toThrow("cannot do 40 Gbps. It has 100 Mbps (0x2), 1 Gbps");
  await expect(set({ advertise_speed: "0x1000" })).rejects.toThrow("from 0 to 4095");
  await expect(set({ requested_fec: "fast" })).rejects.toThrow("auto, fc, rs or none");
  mmio.write(card.pci.bar(0).address + Register.GLGEN_RTRIG, Field.GLGEN_RTRIG_GLOBR_M);
  await until(() => card.port.xstats().resets === 1);
  expect([await get("link_status"), await get("requested_fec"), card.port.settings.linkSpeeds]).toEqual([
    "up at 25 Gbps, FEC: FC-FEC/BASE-R",
    "FC-FEC/BASE-R",
    [25_000],
  ]);
});

test("an E830 refuses allow_no_fec_modules_in_auto", async () => {
  const asE830 = ({ pci, ...rest }) =>
    iceDriver.probe({ ...rest, pci: { ...pci, identity: { ...pci.identity, device: DeviceId.E830_QSFP56 } } });
  const card = await openCard({ driver: { ...iceDriver, probe: asE830 }, devargs: ",safe-mode-support=1" });
  onTestFinished(() => card.cleanUp());
  const { get, set } = access(card.bus);
  await expect(set({ allow_no_fec_modules_in_auto: 1 })).rejects.toThrow("the E830 series does not support it");
  expect(await get("allow_no_fec_modules_in_auto")).toBe(false);
});

test("each fault is logged with a remedy, and the link's status says why it is down", async () => {
  const card = await startCard();
  const [{ get }, model, logged] = [access(card.bus), card.bus.card(ADDRESS), warnings()];
  const rows = [
    ["unqualified-module", "0x103: the module is unqualified", "down: the module is not a qualified one"],
    ["unknown-module", "0x108", "up"],
    ["no-module", "0x106", "down: there is no module"],
    ["module-silent", "0x104", "down: the PHY reports a fault"],
    ["topology-conflict", "0x114", "down: the port's topology"],
    ["phy-firmware", "0x121", "down: the PHY's firmware"],
    ["flash-access", "0x501", "up"],
    ["nvm-authentication", "0x502", "up"],
  ];
  expect([...rows.map(([name]) => name), "package-signature", "link-override", "temperature"]).toEqual(
    Object.keys(e810Model.faults),
  );
  for (const [fault, event, status] of rows) {
    await model.inject(fault);
    await until(() => new RegExp(`ice0: health event ${event}.*\\. Remedy: \\w`).test(logged()));
    expect(await get("link_status")).toMatch(new RegExp(`^${status}`));
    await model.clear(fault);
    await until(() => card.port.link.up);
  }
  expect(logged().split("\n")).toHaveLength(rows.length);
});

test.for([1, 0])("with enable_health_events=%i, a fault that is there at the probe, and a later one", async (on) => {
  const card = await openCard();
  onTestFinished(() => card.cleanUp());
  const [model, logged] = [card.bus.card(ADDRESS), warnings()];
  await card.port.close();
  await model.inject("flash-access");
  card.bus.sysctls.environment.set([{ name: "hw.ice.enable_health_events", value: String(on) }]);
  const { port } = await startPort(card, await card.ports.attach(ADDRESS));
  await model.inject("unqualified-module");
  await until(() => !port.link.up && (!on || logged().includes("0x103")));
  await access(card.bus).get("temp");
  expect(logged().match(/0x\w+/g) ?? []).toEqual(on ? ["0x501", "0x103"] : []);
});

test("temp follows the sensor, which raises an alarm and then stops the link", async () => {
  const card = await startCard();
  const [{ get }, model, logged] = [access(card.bus), card.bus.card(ADDRESS), warnings()];
  expect(await get("temp")).toBe(52);
  await model.inject("temperature=95");
  await until(() => logged().includes("too hot"));
  expect([await get("temp"), card.port.link.up]).toEqual([95, true]);
  await model.inject("temperature=115");
  await until(() => !card.port.link.up);
  await model.clear("temperature");
  await until(() => card.port.link.up);
});

test.for([
  ["", false],
  [",pcie=4x8", false],
  [",pcie=3x16", false],
  [",pcie=3x8", true],
  [",pcie=2x16", true],
  [",pcie=5x4", true],
])("the slot of %j is too slow: %s", async ([slot, slow]) => {
  const logged = warnings();
  await (await openCard({ card: slot })).cleanUp();
  expect(logged().includes("PCI-Express bandwidth available for this device may be insufficient")).toBe(slow);
});
