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

test("a port that cannot take a speed does not keep the others from it", async () => {
  const testpmd = await Testpmd.start({
    eal: CARDS.with(1, "18:00.0,model=x2522,wire(19:00.0)"),
    vdevs: ["net_null0"],
  });
  const shows = (text) => waitFor(text, async () => (await testpmd.run("show port info 0")).includes(text));
  await testpmd.run("port stop all");
  expect(await testpmd.run("port config all speed 50000 duplex full")).toMatch(/no speed of 50000.*net_null cannot/s);
  expect(await testpmd.run("sysctl -n dev.ice.0.advertise_speed")).toBe("512\n");
  for (const speed of [10, 25]) {
    await testpmd.run("port stop all", `port config all speed ${speed}000 duplex full`, "port start all");
    await shows(`Link status: up\nLink speed: ${speed} Gbps\nLink duplex: full-duplex`);
  }
  for (const speed of [1000, "auto"])
    expect(await testpmd.run(`port config 0 speed ${speed} duplex half`)).toBe("Invalid speed/duplex parameters\n");
});

test("ice and sfc agree on the FEC mode that is set, and keep it through a reset", async () => {
  const testpmd = await Testpmd.start({
    eal: CARDS.with(1, "18:00.0,model=x2522,wire(19:00.0)"),
    vdevs: ["net_null0"],
  });
  const modes = () => testpmd.run("show port 0 fec_mode", "show port 1 fec_mode");
  const settlesOn = (first, second, status) =>
    waitFor(`${first} and ${second}`, async () => {
      const link = await testpmd.run("show port info 0");
      return link.includes(`Link status: ${status}`) && (await modes()) === `${first}\n${second}\n`;
    });
  expect(await testpmd.run("show port 0 fec capabilities")).toMatch(
    /^FEC capabilities:\n.*25 Gbps : off auto baser rs \n/s,
  );
  expect(await testpmd.run("show port 1 fec capabilities")).toMatch(/\n1 Gbps : off \n.*100 Gbps : off auto rs \n/s);
  await settlesOn("rs", "rs", "up");
  await testpmd.run("set port 0 fec_mode baser", "port stop 0", "port reset 0", "port start 0");
  await settlesOn("baser", "baser", "up");
  await testpmd.run("set port 0 fec_mode auto", "set port 1 fec_mode off");
  await settlesOn("off", "off", "up");
  expect(await testpmd.run("sysctl -n dev.ice.0.requested_fec")).toBe("None\n");
  await testpmd.run("port config 1 speed 25000 duplex full", "set port 0 fec_mode rs");
  await settlesOn("rs", "off", "down");
  expect(await testpmd.run("set port 1 fec_mode llrs")).toMatch(/only off, auto, baser, rs\nSet FEC mode failed/);
  for (const line of ["show port 2 fec_mode", "show port 2 fec capabilities", "set port 2 fec_mode rs"])
    expect(await testpmd.run(line)).toContain("\nFunction not implemented\n");
});
