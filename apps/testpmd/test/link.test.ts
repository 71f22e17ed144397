import { Testpmd, waitFor } from "@burstline/harness";
import { expect, test } from "vitest";

const CARDS = ["--emulate", "18:00.0,model=e810,wire(19:00.0)", "--emulate", "19:00.0,model=e810,pcie=3x4"];

test("port config speed is advertise_speed, and both ends show what they have agreed on", async () => {
  const testpmd = await Testpmd.start({ eal: CARDS });
  expect(testpmd.output.match(/ice\d: PCI-Express bandwidth/g)).toEqual(["ice1: PCI-Express bandwidth"]);
  await testpmd.run("port config 0 speed 25000 duplex full");
  expect(await testpmd.run("sysctl -n dev.ice.0.advertise_speed")).toBe("128\n");
  await waitFor("the link", async () => (await testpmd.run("show port info 1")).includes("Link speed: 25 Gbps"));
  expect(await testpmd.run("port config 0 speed 40000 duplex auto")).toContain("cannot do 40 Gbps");
  expect(await testpmd.run("port config 0 speed 100 duplex half")).toContain("half duplex");
  await testpmd.run("port config all speed auto duplex auto");
  expect(await testpmd.run("show port info 0")).toContain("Link speed: 100 Gbps");
});

test("pci inject gives a card a fault, and pci clear takes it away", async () => {
  const testpmd = await Testpmd.start({ eal: CARDS });
  await testpmd.run("pci inject 18:00.0 Unqualified-Module", "pci inject 18:00.0 temperature=80");
  await testpmd.prints("ice0: health event 0x103");
  for (const [line, answer] of [
    ["pci faults 18:00.0", /^\* unqualified-module .*^ {2}no-module .*^\* temperature=80 /ms],
    ["sysctl -n dev.ice.0.temp dev.ice.1.temp dev.ice.1.current_speed", /^80\n52\nUnknown$/m],
    ["pci inject 18:00.0 no-modul", /did you mean "no-module"\? Valid: /],
    ["pci inject 18:00.0 constructor", /unknown fault/],
    ["pci inject 18:00.0 temperature", /give temperature=VALUE/],
    ["pci inject 18:00.0 temperature=300", /temperature: "300" is not an integer from 0 to 127/],
    ["pci inject 18:00.0 no-module=1", /no-module takes no value/],
    ["pci inject 20:00.0 no-module", /No modelled card/],
  ])
    expect(await testpmd.run(line), line).toMatch(answer);
  await testpmd.run("pci clear 18:00.0 all");
  await waitFor("the link", async () => (await testpmd.run("sysctl dev.ice.1.current_speed")).includes("100 Gbps"));
  await testpmd.run("pci inject 18:00.0 no-module", "pci unplug 18:00.0");
  expect(await testpmd.run("pci inject 18:00.0 no-module")).toContain("is unplugged");
  expect(await testpmd.run("pci faults 18:00.0")).not.toMatch(/^\*/m);
});
