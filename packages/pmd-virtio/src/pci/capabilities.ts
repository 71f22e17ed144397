// Where a device has put its structures: VIRTIO 1.2, 4.1.4.
import { BurstlineError } from "@burstline/config";
import type { PciFunction } from "@burstline/pci";

const CAPABILITIES_POINTER = 0x34;
const FIRST_CAPABILITY = 0x40;
/** A longer list has a loop. */
const MAX_CAPABILITIES = 48;
const VENDOR_SPECIFIC = 0x09;
const FIRST_BAR = 0x10;
const IO_SPACE = 1;
const LAST_BAR = 5;

/** struct virtio_pci_cap, and what follows it in struct virtio_pci_notify_cap. */
const Field = { BAR: 4, OFFSET: 8, LENGTH: 12, NOTIFY_OFF_MULTIPLIER: 16 } as const;

/** Each structure's `cfg_type`, and the least length and alignment that it may have. */
const KINDS = {
  common: { type: 1, length: 56, align: 4 },
  notify: { type: 2, length: 2, align: 2 },
  isr: { type: 3, length: 1, align: 1 },
  device: { type: 4, length: 6, align: 4 },
} as const;

type Access = Pick<PciFunction, "readConfig" | "bar">;

/** A part of a BAR, by its address in the arena. */
export interface Structure {
  readonly address: number;
  readonly length: number;
}

export interface Structures extends Readonly<Record<keyof typeof KINDS, Structure>> {
  readonly notifyMultiplier: number;
}

export function findStructures(pci: Access): Structures {
  const capabilities = [...vendorCapabilities(pci)].filter((at) => barOf(pci, at) <= LAST_BAR);
  if (capabilities.length === 0) {
    throw new BurstlineError(
      "ENOTSUP",
      "it has only the legacy interface, and net_virtio needs VIRTIO 1.0 or later. In QEMU, give the device disable-modern=off",
    );
  }
  const find = (name: keyof typeof KINDS): number => {
    const found = capabilities.find((at) => pci.readConfig(at) >>> 24 === KINDS[name].type && isInMemory(pci, at));
    if (found === undefined) throw new BurstlineError("ENOTSUP", `it has no ${name} structure in a memory BAR`);
    return found;
  };
  return {
    common: locate(pci, find("common"), "common"),
    notify: locate(pci, find("notify"), "notify"),
    isr: locate(pci, find("isr"), "isr"),
    device: locate(pci, find("device"), "device"),
    notifyMultiplier: pci.readConfig(find("notify") + Field.NOTIFY_OFF_MULTIPLIER) >>> 0,
  };
}

function* vendorCapabilities(pci: Access): Generator<number> {
  let at = pci.readConfig(CAPABILITIES_POINTER) & 0xfc;
  for (let seen = 0; seen < MAX_CAPABILITIES && at >= FIRST_CAPABILITY; seen++) {
    const header = pci.readConfig(at);
    if ((header & 0xff) === VENDOR_SPECIFIC) yield at;
    at = (header >> 8) & 0xfc;
  }
}

/** A device may offer a structure in I/O ports too, which cannot be mapped. */
function isInMemory(pci: Access, capability: number): boolean {
  return (pci.readConfig(FIRST_BAR + 4 * barOf(pci, capability)) & IO_SPACE) === 0;
}

function barOf(pci: Access, capability: number): number {
  return pci.readConfig(capability + Field.BAR) & 0xff;
}

function locate(pci: Access, capability: number, name: keyof typeof KINDS): Structure {
  const index = barOf(pci, capability);
  const [offset, length] = [Field.OFFSET, Field.LENGTH].map((field) => pci.readConfig(capability + field) >>> 0);
  const bar = pci.bar(index);
  if (length < KINDS[name].length || offset % KINDS[name].align !== 0 || offset + length > bar.length) {
    throw new BurstlineError(
      "EIO",
      `its ${name} structure cannot be ${length} bytes at offset ${offset} of BAR ${index}, which has ${bar.length}`,
    );
  }
  return { address: bar.address + offset, length };
}
