import { execFileSync } from "node:child_process";
import { closeSync, ftruncateSync, mkdirSync, openSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Recipe, recipesFor } from "@burstline/core";
import type { Dma, EmulatedFunction, Emulator, ForeignHost } from "@burstline/emulator";
import { mapIntoArena, type Range } from "@burstline/linux";
import { mounts } from "@burstline/linux/internal";
import { offerFolder, offerOwnFirmware, readFirmware } from "./firmware.ts";
import { hideHugePageMounts, mountHugePages } from "./huge-pages.ts";
import type * as calls from "./on-card-thread.ts";
import type { Additions } from "./program.ts";
import { shadow } from "./shadow.ts";

const onCardThread = recipesFor<typeof calls>(new URL("./on-card-thread.js", import.meta.url));

const DEVICES = "/dev/nicsim";
const UIO_CLASS = "/sys/class/uio";
const BARS = 6;
/** DPDK only needs a BAR's physical address not to be zero. */
const BAR_SPACING = 2 ** 32;
const MEMORY_RESOURCE = 0x200;

const hex = (value: number): string => `0x${value.toString(16).padStart(4, "0")}`;

/** Makes cards look, in this mount namespace, like functions that are bound to uio_pci_generic. */
export class UioHost implements ForeignHost {
  private readonly firmwareFolder: string | undefined;
  private readonly names = new Map<string, string>();

  /** All that it makes is in memory, and goes with the namespace. */
  constructor(firmwareFolder: string | undefined) {
    this.firmwareFolder = firmwareFolder;
    mounts.makePrivate();
    hideHugePageMounts();
    shadow("/dev", (name) => /^(hugepages|nicsim|vfio|uio\d+)$/.test(name));
    shadow("/sys/class", (name) => name === "uio");
    mountHugePages();
  }

  firmware(path: string): Uint8Array | undefined {
    return readFirmware(path, this.firmwareFolder);
  }

  share(address: string, name: string, length: number): Range {
    this.uioName(address);
    const fd = openSync(join(DEVICES, address, name), "w+", 0o600);
    try {
      ftruncateSync(fd, length);
      return mapIntoArena(fd, 0, length, `${name} of ${address}`);
    } finally {
      closeSync(fd);
    }
  }

  dma(): Recipe<Dma> {
    return onCardThread("physicalMemory");
  }

  interrupt(address: string): Recipe<() => void> {
    return onCardThread("uioInterrupt", `/dev/${this.uioName(address)}`);
  }

  present({ functions, cards }: Emulator): Additions {
    for (const each of functions) this.describe(each);
    if (this.firmwareFolder === undefined) offerOwnFirmware(cards.map((card) => card.model));
    else offerFolder(this.firmwareFolder);
    return { environment: { SYSFS_PCI_DEVICES: DEVICES } };
  }

  /** Writes the files from which DPDK learns what a function is. */
  private describe({ address, identity, barSizes }: EmulatedFunction): void {
    const resources = Array.from({ length: BARS }, (_, bar) => {
      const start = (bar + 1) * BAR_SPACING;
      return (barSizes[bar] > 0 ? [start, start + barSizes[bar] - 1, MEMORY_RESOURCE] : [0, 0, 0]).map(hex).join(" ");
    });
    const files = {
      vendor: hex(identity.vendor),
      device: hex(identity.device),
      subsystem_vendor: hex(identity.subsystemVendor),
      subsystem_device: hex(identity.subsystemDevice),
      class: hex(identity.class),
      numa_node: "0",
      resource: resources.join("\n"),
    };
    for (const [name, text] of Object.entries(files)) writeFileSync(join(DEVICES, address, name), `${text}\n`);
  }

  /** Makes the function's UIO device when it is first asked for. */
  private uioName(address: string): string {
    const known = this.names.get(address);
    if (known) return known;
    const name = `uio${this.names.size}`;
    const folder = join(DEVICES, address);
    mkdirSync(join(folder, "uio", name), { recursive: true });
    symlinkSync("/sys/bus/pci/drivers/uio_pci_generic", join(folder, "driver"));
    mkdirSync(join(UIO_CLASS, name), { recursive: true });
    symlinkSync(folder, join(UIO_CLASS, name, "device"));
    execFileSync("mkfifo", ["-m", "600", `/dev/${name}`]);
    this.names.set(address, name);
    return name;
  }
}
