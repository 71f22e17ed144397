// What no guest of ours can be made to lack. The rest is followed, in a guest, by testpmd's probe-advice.test.ts.
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { scratchFolder } from "@burstline/harness";
import { afterEach, expect, test, vi } from "vitest";
import { explained } from "./advice.ts";

const [CARD, DISK, PORT] = ["0000:18:00.0", "0000:00:1f.2", "0000:17:00.0"];

afterEach(() => vi.unstubAllEnvs());

/** Opens the card in vain, on a machine that has these drivers and files. */
function opening(drivers, files, grouped = false) {
  const root = scratchFolder();
  const devices = join(root, "bus/pci/devices");
  const members = Object.keys(drivers).map((address) => `kernel/iommu_groups/4/devices/${address}`);
  for (const path of [...files, ...members]) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), "");
  }
  for (const [address, driver] of Object.entries(drivers)) {
    mkdirSync(join(devices, address), { recursive: true });
    writeFileSync(join(devices, address, "class"), address === CARD ? "0x020000" : "0x010601");
    symlinkSync(`../../drivers/${driver}`, join(devices, address, "driver"));
    if (grouped) symlinkSync(join(root, "kernel/iommu_groups/4"), join(devices, address, "iommu_group"));
  }
  vi.stubEnv("SYSFS_PCI_DEVICES", devices);
  return () =>
    explained(CARD, () => {
      throw new Error("the first error");
    });
}

test.for([
  ["DMAR", "add intel_iommu=on"],
  ["IVRS", "take amd_iommu=off"],
  ["APIC", "The machine shows no IOMMU"],
])("with the firmware's table %s and no group, it says: %s", ([table, advice]) => {
  expect(opening({ [CARD]: "ice" }, [`firmware/acpi/tables/${table}`])).toThrow(advice);
});

test("a disk controller in the group is named, a PCIe port is not, and no command is given to paste", () => {
  const open = opening({ [CARD]: "vfio-pci", [DISK]: "ahci", [PORT]: "pcieport" }, [], true);
  expect(open).toThrow(/^it shares IOMMU group 4 with 0000:00:1f.2 \(ahci\), which .*another slot[^\n]*$/);
});

test("a card that has gone keeps its first error", () => {
  expect(opening({}, [])).toThrow("the first error");
});
