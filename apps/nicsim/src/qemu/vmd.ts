// QEMU's proxy is a conventional PCI device, with 256 bytes of configuration space, and SR-IOV lies beyond them. So a
// card with VFs goes behind Intel's Volume Management Device, whose BARs are windows onto a PCI Express domain of its own.
import { Config } from "@burstline/pci-function/internal";
import { ConfigSpace } from "./config-space.ts";
import { NOTHING, type PciDevice, type Region } from "./pci-device.ts";
import type { SriovCapability } from "./sriov-capability.ts";

/** 8086:28c0 is the kind whose functions may send their MSI-X messages straight to the CPUs. */
const IDS = 0x28c0_8086;
const RAID_CLASS = 0x01_0400;
const Bar = { CONFIG: 0, MEMORY_1: 2, MEMORY_2: 4 } as const;
const FUNCTION_BITS = 12;
const SMALLEST_WINDOW = 1 << 20;

const windowFor = (bytes: number): number => Math.max(SMALLEST_WINDOW, 2 ** Math.ceil(Math.log2(bytes)));

export function volumeManagementDevice(card: SriovCapability): PciDevice {
  const config = new ConfigSpace();
  const behind = [...card.pf.regions, ...card.regions];
  const size = windowFor(card.end << FUNCTION_BITS);
  const spaceAt = (offset: number): ConfigSpace | undefined => card.functionAt(offset >> FUNCTION_BITS)?.config;
  const within = (offset: number): number => offset % (1 << FUNCTION_BITS);
  const configWindow: Region = {
    size,
    start: config.addBar(Bar.CONFIG, size),
    read: (offset, bytes) => spaceAt(offset)?.read(within(offset), bytes) ?? NOTHING,
    write: (offset, bytes, value) => spaceAt(offset)?.write(within(offset), bytes, value),
  };
  config.set(Config.ID, IDS);
  config.set(Config.CLASS_AND_REVISION, RAID_CLASS << 8);
  config.addBar(Bar.MEMORY_1, windowFor(behind.reduce((sum, region) => sum + region.size, 0)));
  config.addBar(Bar.MEMORY_2, SMALLEST_WINDOW);
  return {
    config,
    regions: [configWindow, ...behind],
    reset() {
      config.reset();
      card.pf.reset();
    },
  };
}
