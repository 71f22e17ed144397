import { RxFlag } from "@burstline/core";
import { ipFrame } from "@burstline/harness";
import { Register } from "@burstline/ice-registers";
import { mmio } from "@burstline/pci";
import { expect, test } from "vitest";
import { startCard, until } from "./rig.js";

const toPort = (dst) => [{ type: "ipv4" }, { type: "udp", spec: { dst } }];
const open = () => startCard({ settings: { promiscuous: true } });

test("the flow director does nothing without PFQF_FD_ENA", async () => {
  const { port, pci, receive } = await open();
  const marked = async () => Boolean((await receive([ipFrame()]))[0].rxFlags & RxFlag.FDIR);
  await port.flows.create({ pattern: toPort(2000), actions: [{ type: "mark", id: 1 }] });
  expect(await marked()).toBe(true);
  mmio.write(pci.bar(0).address + Register.PFQF_FD_ENA, 0);
  expect(await marked()).toBe(false);
});

test("the profiles of an earlier run are freed, and used again", async () => {
  const { port, pci } = await open();
  const everUsed = (register) =>
    Array.from({ length: 128 }, (_, profile) => mmio.read(pci.bar(0).address + register(profile, 5))).filter(Boolean);
  await port.flows.create({ pattern: toPort(2000), actions: [{ type: "mark", id: 1 }] });
  await port.flows.create({
    pattern: [{ type: "ipv4" }, { type: "tcp" }],
    actions: [{ type: "rss", func: "symmetric_toeplitz", types: ["ipv4-tcp"] }],
  });
  for (const resets of [1, 2, 3]) {
    mmio.write(pci.bar(0).address + Register.PFGEN_CTRL, 1);
    await until(() => port.xstats().resets === resets);
  }
  expect([everUsed(Register.GLQF_FDINSET).length, everUsed(Register.GLQF_HSYMM).length]).toEqual([1, 1]);
});

test.for([
  ["switch", []],
  ["flow director", [{ type: "count" }]],
])("frames that the %s drops are missed", async ([, others]) => {
  const { port, receive } = await open();
  await port.flows.create({ pattern: toPort(23), actions: [{ type: "drop" }, ...others] });
  await receive(
    [23, 23, 23, 24].map((destinationPort) => ipFrame({ destinationPort })),
    1,
  );
  await until(() => port.stats().rxMissed > 2);
  expect(port.stats()).toMatchObject({ rxPackets: 1, rxMissed: 3 });
});
