// A made-up sysfs, beside the real routes of a private network. What Linux does on a bind is tried in testpmd's guest.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { scratchFolder, sh, veth } from "@burstline/harness";
import { inPrivateNetworks } from "@burstline/harness/veth";
import { expect, test } from "vitest";
import { fitsPattern } from "./catalogues.ts";
import { Devbind } from "./devbind.ts";

inPrivateNetworks();

const [CARD, SECOND, DISK] = ["0000:1a:00.0", "0000:1a:00.1", "0000:00:1f.2"];

function machine(more = {}) {
  const root = scratchFolder();
  const write = (path, text = "") => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  };
  for (const driver of ["ice", "ahci", "vfio-pci"])
    for (const file of ["bind", "unbind"]) write(`bus/pci/drivers/${driver}/${file}`);
  for (const address of [CARD, SECOND, DISK]) {
    const files = { vendor: "0x8086", device: "0x1592", class: address === DISK ? "0x010601" : "0x020000" };
    for (const [name, text] of Object.entries({ ...files, driver_override: "(null)" }))
      write(`bus/pci/devices/${address}/${name}`, `${text}\n`);
    symlinkSync(`../../drivers/${address === DISK ? "ahci" : "ice"}`, join(root, "bus/pci/devices", address, "driver"));
  }
  write(`bus/pci/devices/${CARD}/net/a0/mtu`);
  for (const [path, text] of Object.entries(more)) write(path, text);
  veth("a");
  const read = (path) => readFileSync(join(root, path), "utf8");
  return { devbind: new Devbind(join(root, "bus/pci/devices")), read };
}

const ADDRESS = "ip address add 198.18.0.1/24 dev a0 noprefixroute";

test.for([
  ["true", undefined],
  ["ip route add 169.254.0.0/16 dev a0", undefined],
  ["ip route add blackhole default", undefined],
  ["ip route add default dev a1", undefined],
  ["ip address add 198.18.0.1/24 dev a0", "route"],
  ["ip route add default dev a0 && ip route add 198.18.0.0/24 dev a0", "default-route"],
  ["ip route add default dev a0 table 1000", "default-route"],
  ["echo 0 >/proc/sys/net/ipv6/conf/a0/disable_ipv6", undefined],
  [
    "echo 0 >/proc/sys/net/ipv6/conf/a0/disable_ipv6 && ip -6 route add default via fe80::1 dev a0 table 7",
    "default-route",
  ],
  [`${ADDRESS} && ip route add default nexthop dev a1 nexthop via 198.18.0.2 dev a0 onlink`, "default-route"],
  [
    `echo 0 >/proc/sys/net/ipv4/nexthop_compat_mode && ip nexthop add id 1 dev a1 && ip nexthop add id 2 dev a0 &&
     ip nexthop add id 3 group 1/2 && ip route add default nhid 3`,
    "default-route",
  ],
  ["ip link del a0", "other-namespace"],
])("after %s, its use is %s", async ([command, use]) => {
  const { devbind, read } = machine();
  sh(command);
  expect(devbind.find(CARD)[0].use).toBe(use);
  if (use) {
    await expect(devbind.unbind(CARD)).rejects.toMatchObject({ code: "EBUSY" });
    await expect(devbind.bind(CARD, "vfio-pci", { noIommu: true })).rejects.toMatchObject({ code: "EBUSY" });
    expect(read("bus/pci/drivers/ice/unbind")).toBe("");
  }
  await devbind.unbind(CARD, { force: use !== undefined });
  expect(read("bus/pci/drivers/ice/unbind")).toBe(CARD);
});

test("a device is found by each of its names, and a pattern takes only cards", () => {
  const { devbind } = machine();
  const found = (name) => devbind.find(name).map(({ address }) => address);
  for (const name of [CARD, "1a:00.0", "1A:00.0", "a0", "1a:00.[02]"]) expect(found(name)).toEqual([CARD]);
  for (const name of ["1a:00.*", "*", "0000:1?:*"]) expect(found(name)).toEqual([CARD, SECOND]);
  for (const name of ["", "..", "a1", "1a:00x0", "[", "[z-a]", "(*"]) expect(found(name)).toEqual([]);
  expect([fitsPattern("a[!b]c", "axc"), fitsPattern("a.c", "axc")]).toEqual([true, false]);
});

test("a disk controller is not listed, and is unbound only by force", async () => {
  const { devbind, read } = machine();
  expect(devbind.list().map(({ address }) => address)).toEqual([CARD, SECOND]);
  await expect(devbind.unbind(DISK)).rejects.toThrow("is no network card");
  await devbind.unbind(DISK, { force: true });
  expect(read("bus/pci/drivers/ahci/unbind")).toBe(DISK);
});

test("nothing is unbound for a driver that is not loaded, or for want of an IOMMU", async () => {
  const SWITCH = "module/vfio/parameters/enable_unsafe_noiommu_mode";
  const { devbind, read } = machine({ [SWITCH]: "N\n" });
  await expect(devbind.bind(CARD, "igb_uio")).rejects.toThrow("modprobe igb_uio");
  await expect(devbind.bind(CARD, "../drivers/ahci")).rejects.toThrow("is not a driver's name");
  await expect(devbind.bind(CARD, "vfio-pci")).rejects.toThrow("--noiommu-mode");
  expect([read("bus/pci/drivers/ice/unbind"), read(SWITCH)]).toEqual(["", "N\n"]);
  await devbind.bind(CARD, "vfio_pci", { noIommu: true });
  expect([read("bus/pci/drivers/vfio-pci/bind"), read(SWITCH)]).toEqual([CARD, "1"]);
});
