import { isNot } from "../errors.ts";

export interface PciAddress {
  readonly domain: number;
  readonly bus: number;
  readonly device: number;
  readonly function: number;
}

// Like DPDK, this takes a device above 1f and a function above 7: guides say `-w ff:ff.f` to allow no card at all.
const PCI_ADDRESS = /^(?:([\da-f]{1,8}):)?([\da-f]{1,2})[:.]([\da-f]{1,2})\.([\da-f]{1,2})$/i;

/** Reads `[domain:]bus:device.function`. */
export function parsePciAddress(text: string): PciAddress {
  const match = PCI_ADDRESS.exec(text.trim());
  if (!match) throw isNot(text, "a PCI address such as 0000:05:00.0");
  const [domain, bus, device, func] = match.slice(1).map((digits) => Number.parseInt(digits ?? "0", 16));
  return { domain, bus, device, function: func };
}

/** The full form, as sysfs spells it. */
export function formatPciAddress(address: PciAddress): string {
  const hex = (value: number, width: number): string => value.toString(16).padStart(width, "0");
  return `${hex(address.domain, 4)}:${hex(address.bus, 2)}:${hex(address.device, 2)}.${hex(address.function, 1)}`;
}
