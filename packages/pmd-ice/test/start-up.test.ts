// Steps of the start-up that a card needs, and that the model needs as well.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { RxOffload } from "@burstline/ethdev";
import { ipFrame, scratchFolder } from "@burstline/harness";
import { Field, Register } from "@burstline/ice-registers";
import { e810Model } from "@burstline/model-e810";
import { mmio } from "@burstline/pci";
import { expect, onTestFinished, test } from "vitest";
import { ADDRESS, openCard, startCard, startPort, until } from "./rig.js";

async function open(options) {
  const rig = await openCard(options);
  onTestFinished(() => rig.cleanUp());
  return rig;
}

test.each([
  [32, 2],
  [16, 4],
])("without its vector's timer, a queue of %i-byte descriptors gets frames %i at a time", async (size, line) => {
  const rig = await open({ devargs: `,rx_desc_size=${size}` });
  const control = rig.pci.bar(0).address + Register.GLINT_DYN_CTL(1);
  expect(mmio.read(control) & Field.GLINT_DYN_CTL_WB_ON_ITR_M).not.toBe(0);
  mmio.write(control, 0);
  const { port, receive, inject } = await startPort(rig, rig.port);
  inject(new Array(2 * line - 1).fill(ipFrame()));
  await until(() => port.xstats().rx_unicast_packets === 2 * line - 1);
  expect(await receive([], line)).toHaveLength(line);
  mmio.write(control, Field.GLINT_DYN_CTL_WB_ON_ITR_M);
  expect(await receive([], line - 1)).toHaveLength(line - 1);
});

/** The model's package, without the bit that says that it can do double VLAN mode. */
function olderPackage() {
  const bytes = Buffer.from(e810Model.firmware["intel/ice/ddp/ice.pkg"]());
  const metadata = Buffer.from(`01000000${"00".repeat(22)}8000`, "hex");
  bytes.fill(0, bytes.indexOf(metadata) + 4, bytes.indexOf(metadata) + metadata.length);
  const folder = scratchFolder();
  mkdirSync(`${folder}/intel/ice/ddp`, { recursive: true });
  writeFileSync(`${folder}/intel/ice/ddp/ice.pkg`, bytes);
  return folder;
}

test.each(["single", "double"])("in %s VLAN mode, filters and stripping go by the first tag", async (mode) => {
  const trace = `${scratchFolder()}/trace`;
  const { port, receive } = await startCard({
    card: `,trace=${trace}`,
    firmwareDirectory: mode === "single" ? olderPackage() : undefined,
    config: { rxOffloads: RxOffload.VLAN_FILTER },
    settings: { vlanIds: [10] },
  });
  expect(readFileSync(trace, "latin1").includes("SET_VLAN_MODE_PARAMETERS")).toBe(mode === "double");
  const lone = (id) => [0x8100, 0x88a8, 0x9100].map((type) => [[type, id]]);
  const withId = (id) => lone(id).flatMap((tags) => [tags, [...tags, [0x8100, 21 - id]]]);
  const frames = (lists) => lists.map((tags) => ipFrame({ tags }));
  const wanted = frames([[], ...withId(0), ...withId(10)]);
  const packets = await receive([...frames(withId(11)), ...wanted], wanted.length);
  expect(packets.map(({ bytes }) => bytes)).toEqual(wanted);

  await port.set({ vlanOffloads: RxOffload.VLAN_STRIP });
  const stripped = await receive(frames(withId(10).slice(0, 2)));
  expect(stripped.map(({ bytes, vlanTci }) => [bytes, vlanTci])).toEqual(
    frames([[], [[0x8100, 11]]]).map((bytes) => [bytes, 10]),
  );
});

test("the PHY offers no more than the NVM's default configuration has", async () => {
  const { port, card } = await startCard();
  await card.inject("link-override=25000");
  await port.set({ flowControl: "full" });
  await until(() => port.link.speed === 25_000);
  await expect(port.set({ linkSpeeds: [100_000] })).rejects.toThrow("cannot do 100 Gbps");
});

test("a buffer of the package is tried five times while the firmware refuses its signature", async () => {
  const { port, ports, pci, card } = await open();
  const { address } = pci.bar(0);
  const trigger = address + Register.GLGEN_RTRIG;
  await card.inject("package-signature=4");
  mmio.write(trigger, Field.GLGEN_RTRIG_CORER_M);
  await until(() => port.xstats().resets === 1);
  await port.set({ promiscuous: true });

  await card.inject("package-signature=5");
  await port.close();
  mmio.write(trigger, Field.GLGEN_RTRIG_CORER_M);
  await until(() => mmio.read(trigger) === 0);
  await expect(ports.attach(ADDRESS)).rejects.toThrow("refused DOWNLOAD_PKG with ENOSEC");
});

test("the model traces commands and registers, and refuses a file that it cannot write", async () => {
  const file = `${scratchFolder()}/trace`;
  await open({ card: `,trace=${file}` });
  const trace = readFileSync(file, "latin1");
  expect(trace).toContain(`pf command DRIVER_VER ${"00".repeat(16)} ${Buffer.from("burstline").toString("hex")}\n`);
  expect(trace).toContain("pf register GLINT_ITR(0,1) 00000002\n");
  await expect(open({ card: `,trace=${file}/below` })).rejects.toThrow(/trace: .*below: not a directory/);
});
