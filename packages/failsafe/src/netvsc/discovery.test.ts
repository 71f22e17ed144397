import { mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "@burstline/harness";
import { expect, test } from "vitest";
import { findFunction, findSynthetic } from "./discovery.ts";

const mac = (last) => `00:15:5D:00:00:0${last}`;

/** eth0 has an IPv4 route, eth1 an IPv6 one, and eth2 only what every interface gets. ens4 is not Hyper-V's. */
function virtualMachine() {
  const root = scratchFolder();
  const interfaces = [{ name: "tun0", mac: undefined }];
  const add = (name, address, bus, device, classId) => {
    for (const folder of [`devices/${device}`, `net/${name}`]) mkdirSync(join(root, folder), { recursive: true });
    symlinkSync(`../../devices/${device}`, join(root, "net", name, "device"));
    symlinkSync(`../../bus/${bus}`, join(root, "devices", device, "subsystem"));
    if (classId) writeFileSync(join(root, "devices", device, "class_id"), `${classId}\n`);
    interfaces.unshift({ name, mac: address });
  };
  for (const id of [0, 1, 2])
    add(`eth${id}`, mac(id), "vmbus", `channel${id}`, "{f8615163-df3e-46c5-913f-f2d2f965ed0e}");
  add("ens4", mac(4), "vmbus", "channel4", "{ba6163d9-04a1-4d29-b605-72e2ffb1dc7f}");
  writeFileSync(join(root, "route"), "Iface\tDestination\tGateway\neth0\t00000000\t0100000A\n");
  writeFileSync(
    join(root, "ipv6_route"),
    "20010db8000 40 0 00 0 eth1\nfe800000000 40 0 00 0     eth2\nff000000000 08 0 00 0     eth2\n",
  );
  return {
    root,
    add,
    sysfs: join(root, "net"),
    procfs: root,
    interfaces: () => interfaces,
    hasIpv4Address: () => false,
  };
}

test.each([
  [{}, ["eth2"], [/eth1 has .* routes; .*without iface=eth1/, /eth0 has .* routes/]],
  [{ force: true }, ["eth2", "eth1", "eth0"], [/eth1 .*comes here/, /eth0 .*comes here/]],
  [
    { iface: ["eth0", "ens4", "eth9"] },
    ["eth0"],
    [/no interface matches eth9/, /eth0 .*comes here/, /ens4 is not a NetVSC/],
  ],
  [{ mac: [mac(1)] }, ["eth1"], [/eth1 .*comes here/]],
  [{ iface: ["ens4"], mac: [mac(0)], force: true }, ["ens4", "eth0"], [/eth0 .*comes here/]],
  [{ iface: ["eth2"], mac: [mac(2)] }, ["eth2"], []],
])("%j takes %j", (wanted, names, complaints) => {
  const machine = virtualMachine();
  machine.add("enP1s1", mac(2), "pci", "0001:00:02.0");
  const { found, warnings } = findSynthetic(machine, { iface: [], mac: [], force: false, ...wanted });
  expect([found.map(({ name }) => name), warnings]).toEqual([
    names,
    complaints.map((each) => expect.stringMatching(each)),
  ]);
});

test("the PCI function with the same address is found as it comes and goes", () => {
  const machine = virtualMachine();
  machine.add("enP3s1", mac(3), "pci", "0003:00:02.0");
  expect(findFunction(machine, mac(2))).toBeUndefined();
  machine.add("enP1s1", mac(2), "pci", "0001:00:02.0");
  expect(findFunction(machine, mac(2))).toBe("0001:00:02.0");
  rmSync(join(machine.sysfs, "enP1s1"), { recursive: true });
  expect(findFunction(machine, mac(2))).toBeUndefined();
});
