// Two capabilities of the PCI Express Base Specification.
import type { PciFunction } from "@burstline/pci";
import { findCapability, findExtendedCapability } from "@burstline/pci/kit";

const EXPRESS = 0x10;
/** The word whose upper half is the Link Status register. */
const EXPRESS_LINK_STATUS = 0x10;
const DEVICE_SERIAL_NUMBER = 0x0003;

/** What the function's link has trained to. Undefined if it has none, as one that is part of a processor. */
export function expressLink(pci: PciFunction): { generation: number; lanes: number } | undefined {
  const offset = findCapability(pci, EXPRESS);
  if (offset === undefined) return undefined;
  const status = pci.readConfig(offset + EXPRESS_LINK_STATUS) >>> 16;
  const link = { generation: status & 0xf, lanes: (status >> 4) & 0x3f };
  return link.generation > 0 && link.lanes > 0 ? link : undefined;
}

/** As sixteen hexadecimal digits in lower case. */
export function serialNumber(pci: PciFunction): string | undefined {
  const offset = findExtendedCapability(pci, DEVICE_SERIAL_NUMBER);
  const word = (at: number): string => (pci.readConfig(at) >>> 0).toString(16).padStart(8, "0");
  return offset === undefined ? undefined : word(offset + 8) + word(offset + 4);
}
