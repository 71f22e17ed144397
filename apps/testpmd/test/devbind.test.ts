// `testpmd devbind` in a guest, beside DPDK's own script. It never sees this machine's devices.
import { enterPrivateNetwork, Guest, isInstalled, NO_GUEST, Program, scratchFolder, TESTPMD } from "@burstline/harness";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";

const DEVBIND = `${process.execPath} ${TESTPMD} devbind`;

test.for([
  ["", 2, "No action specified"],
  ["-b vfio-pci", 2, "No devices specified"],
  ["-u -b e1000 eth0", 2, "not both"],
  ["-s eth0", 2, '"eth0" needs --bind or --unbind'],
  ["--status-dev nett", 2, "nett"],
  ["eth0 --forse -u", 2, 'did you mean "--force"'],
  ["eth0 -sb vfio-pci", 1, "Unknown device: eth0"],
  ["--status-dev net", 0, "No 'Network' devices detected"],
  ["--help", 0, "--noiommu-mode"],
])("on an empty bus, devbind %s gives %i", async ([words, status, text]) => {
  const env = { ...process.env, SYSFS_PCI_DEVICES: `${scratchFolder()}/bus/pci/devices` };
  const program = new Program(`${DEVBIND} ${words}`.trim().split(" "), { env });
  expect([await program.exited, program.output]).toEqual([status, expect.stringContaining(text)]);
});

describe("in a guest", { timeout: 300_000 }, () => {
  let guest: Guest;
  beforeEach(({ skip }) => skip(Boolean(NO_GUEST), String(NO_GUEST)));
  beforeAll(async () => {
    if (NO_GUEST) return;
    enterPrivateNetwork();
    const cards = [
      { model: "e1000", kernel: true },
      { model: "virtio-net-pci", kernel: true },
      { model: "vmxnet3" },
      { model: "e1000e" },
    ];
    guest = (await Guest.boot({ cards })).share();
    await guest.run("echo 0000:04:00.0 >/sys/bus/pci/drivers/vfio-pci/unbind");
  }, 300_000);

  const driverOf = async (slot) =>
    (await guest.run(`basename "$(readlink /sys/bus/pci/devices/0000:0${slot}:00.0/driver)"`)).trim();

  async function devbind(words) {
    const program = guest.start(`${DEVBIND} ${words}`);
    return { status: await program.exited, output: program.output };
  }

  test("its listing is dpdk-devbind.py's", async ({ skip }) => {
    skip(!isInstalled("dpdk-devbind.py") || !isInstalled("lspci"), "it needs DPDK and pciutils");
    // lspci finds modules only through kmod's binary index, which the guest lacks. So neither is shown any.
    const blind = (command) => `unshare --mount sh -c 'mount -t tmpfs none /lib/modules && ${command} 2>/dev/null'`;
    const theirs = await guest.run(blind("PATH=/usr/bin:/usr/sbin dpdk-devbind.py --status"));
    expect(theirs).toMatch(/DPDK-compatible.*kernel driver.*if=control .*\*Active\*.*Other Network/s);
    expect(await guest.run(blind(`${DEVBIND} --status`))).toBe(theirs);
  });

  test("it refuses the cards under a default route, through a VLAN, a bridge and a bond, unless forced", async () => {
    await guest.run(`set -e; modprobe -a bonding bridge 8021q
      ip link add name pair type bond; ip link set dev card1 master pair; ip link set dev card2 master pair
      ip link add name span type bridge; ip link set dev pair master span
      ip link add link span name tagged type vlan id 5
      for link in pair span tagged; do ip link set dev $link up; done
      ip route add default dev tagged table 9`);
    const { status, output } = await devbind("--bind=vfio-pci card1 02:00.0 --status-dev net");
    expect([status, output.match(/is active, with a default route. Not modifying/g)?.length]).toEqual([1, 2]);
    expect(output).toMatch(/^0000:01:00.0 .* if=card1 drv=e1000 unused=vfio-pci \*Active\*$/m);
    expect(output).toMatch(/^0000:03:00.0 .* drv=vfio-pci unused=vmxnet3$/m);
    expect(await devbind("--force -b vfio-pci card1 card2")).toEqual({ status: 0, output: "" });
    expect([await driverOf(1), await driverOf(2)]).toEqual(["vfio-pci", "vfio-pci"]);
  });

  test("a card that a driver refuses goes back to its old one, and the others are bound", async () => {
    const { status, output } = await devbind("-b e1000 03:00.0 01:00.0");
    expect([status, output]).toEqual([
      1,
      expect.stringMatching(/^Error: cannot bind 0000:03:00.0 .*back with vfio-pci\n$/),
    ]);
    expect([await driverOf(1), await driverOf(3)]).toEqual(["e1000", "vfio-pci"]);
  });

  test("the name dpdk unbinds all that vfio-pci has", async () => {
    const { status, output } = await devbind("-u dpdk 04:00.0");
    expect([status, output]).toEqual([0, expect.stringMatching(/^Notice: 0000:04:00.0 .*not currently managed/)]);
    expect([await driverOf(1), await driverOf(2), await driverOf(3)]).toEqual(["e1000", "", ""]);
  });

  test("it refuses a card that a container has", async () => {
    const name = "$(ls /sys/bus/pci/devices/0000:01:00.0/net)";
    await guest.run(`ip netns add box && ip link set dev ${name} netns box`);
    const { status, output } = await devbind("-u 01:00.0");
    expect([status, output, await driverOf(1)]).toEqual([
      1,
      expect.stringContaining("another network namespace"),
      "e1000",
    ]);
  });
});
