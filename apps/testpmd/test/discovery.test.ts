// Which of a machine's functions and interfaces become ports. Each run has a made-up sysfs, in mounts of its own.
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { commandLine, Program, scratchFolder, sh, Testpmd, veth } from "@burstline/harness";
import { inPrivateNetworks } from "@burstline/harness/veth";
import { expect, test } from "vitest";

inPrivateNetworks();

const seeing = (folder, place) => [
  "unshare",
  "--mount",
  "sh",
  "-c",
  `mount --bind ${folder} ${place} && exec "$@"`,
  "sh",
];

const FUNCTIONS = {
  "0000:71:00.0": { vendor: 0x1af4, device: 0x7777, why: "there is no driver for PCI device 1af4:7777" },
  "0000:72:00.0": { driver: "ice", why: "it is bound to ice, not to vfio-pci" },
  "0000:73:00.0": { why: "it is bound to no driver" },
  "0000:74:00.0": { driver: "vfio-pci", why: "it is in no IOMMU group" },
};

function withFunctions(...words) {
  const root = scratchFolder();
  for (const [address, { vendor = 0x8086, device = 0x1592, driver }] of Object.entries(FUNCTIONS)) {
    mkdirSync(join(root, address));
    const files = { vendor, device, subsystem_vendor: vendor, subsystem_device: 1, class: 0x2_0000 };
    for (const [name, value] of Object.entries(files))
      writeFileSync(join(root, address, name), `0x${value.toString(16)}\n`);
    if (driver) symlinkSync(`../${driver}`, join(root, address, "driver"));
  }
  const line = commandLine({ eal: words, app: ["-i"], wrapper: seeing(root, "/sys/bus/pci/devices") });
  return line.filter((word) => word !== "--no-pci");
}

async function started(line) {
  const testpmd = new Testpmd(line);
  await testpmd.prints("testpmd> ");
  return testpmd;
}

test("functions that cannot be used are left out, each with its reason, and the other ports go on", async () => {
  const allowed = [...Object.keys(FUNCTIONS), "0000:75:00.0"].flatMap((address) => ["-a", address]);
  const testpmd = await started(withFunctions(...allowed, "--vdev=net_null0"));
  expect(testpmd.output).toContain("0000:75:00.0 is left out: there is no such PCI device");
  expect(testpmd.output).toContain("--bind=vfio-pci 0000:72:00.0");
  for (const [address, { why }] of Object.entries(FUNCTIONS)) {
    expect(testpmd.output).toContain(`EAL: Requested device ${address} cannot be used: ${why}`);
    expect(await testpmd.run(`port attach ${address}`)).toContain(`${address}: ${why}`);
  }
  expect(await testpmd.run("show port summary all")).toMatch(/available ports: 1\n.*\n0 .*net_null0/);
  expect(await testpmd.quit()).toBe(0);
});

test.for([[["-a", "71:00.0"]], [[]]])(
  "with %j and no function to use, the prompt comes all the same",
  async ([words]) => {
    const testpmd = await started(withFunctions(...words));
    expect(testpmd.output).toMatch(/cannot be used.*No probed ethernet devices/s);
    expect(await testpmd.quit()).toBe(0);
  },
);

test("a mistake in a function's arguments ends the run", async () => {
  const program = new Program(withFunctions("-a", "74:00.0,safe-mod=1", "--vdev=net_null0"));
  expect([await program.exited, program.output]).toEqual([1, expect.stringContaining('"safe-mod"')]);
});

/** Makes hv0 a NetVSC interface, for the commands that this wraps. */
function synthetic() {
  veth("hv");
  sh("ip link set dev hv0 address 02:00:00:00:77:01 && echo 0 >/proc/sys/net/ipv6/conf/hv0/disable_ipv6");
  const root = scratchFolder();
  mkdirSync(join(root, "hv0/device"), { recursive: true });
  writeFileSync(join(root, "hv0/device/class_id"), "{f8615163-df3e-46c5-913f-f2d2f965ed0e}\n");
  return seeing(root, "/sys/class/net");
}

test.for([
  "addr add 198.18.0.1/24 dev hv0",
  "addr add 198.18.0.1/32 dev hv0",
  "addr add 2001:db8::1/64 dev hv0",
  "route add default dev hv0",
  "-6 route add default dev hv0",
])("after ip %s, netvsc takes the interface only when it is named", async (change) => {
  const wrapper = synthetic();
  sh(`ip ${change}`);
  const testpmd = await Testpmd.start({ wrapper, vdevs: ["net_vdev_netvsc0"] });
  expect(testpmd.output).toMatch(/left alone without iface=hv0.*No probed/s);
  for (const selector of ["iface=hv0", "mac=02:00:00:00:77:01"]) {
    const said = await testpmd.run(`port attach net_vdev_netvsc1,${selector}`, "port detach 0");
    expect(said).toMatch(/its traffic now comes here.*Port 0 is attached.*Device is detached/s);
  }
});

test("netvsc takes an unused interface unasked, and any number but zero turns force and ignore on", async () => {
  const testpmd = await Testpmd.start({ wrapper: synthetic(), vdevs: ["net_vdev_netvsc0,iface=hv0,ignore=2"] });
  expect(testpmd.output).toContain("No probed");
  expect(await testpmd.run("port attach net_vdev_netvsc1,ignore=0")).toContain("Port 0 is attached");
  expect(await testpmd.run("port attach net_vdev_netvsc2,iface=hv1,force=-1")).toContain("Now total ports is 2");
});
