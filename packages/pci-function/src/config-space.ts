// The PCI Express Base Specification's configuration space, as far as a network driver needs it.
import type { PciFunction } from "./function.ts";

export const CONFIG_SIZE = 4096;

export const Config = {
  ID: 0x00,
  COMMAND_AND_STATUS: 0x04,
  CLASS_AND_REVISION: 0x08,
  SUBSYSTEM: 0x2c,
  CAPABILITIES: 0x34,
  EXTENDED_CAPABILITIES: 0x100,
} as const;

export const Command = { MEMORY_SPACE: 0x2, BUS_MASTER: 0x4 } as const;

const FIRST_CAPABILITY = 0x40;
const MAX_CAPABILITIES = (Config.EXTENDED_CAPABILITIES - FIRST_CAPABILITY) / 4;

/** Each capability takes at least eight bytes, so a longer list has a loop. */
const MAX_EXTENDED = (CONFIG_SIZE - Config.EXTENDED_CAPABILITIES) / 8;

/** Lets the function do DMA, or stops it. The bus has turned it on for a probe, but a reset may turn it off. */
export function setBusMaster(pci: Pick<PciFunction, "readConfig" | "writeConfig">, on: boolean): void {
  // The upper half is the status, where writing a one clears it.
  const command = pci.readConfig(Config.COMMAND_AND_STATUS) & 0xffff & ~Command.BUS_MASTER;
  pci.writeConfig(Config.COMMAND_AND_STATUS, command | Command.MEMORY_SPACE | (on ? Command.BUS_MASTER : 0));
}

/** Where the first capability with this ID lies in the configuration space. */
export function findCapability(pci: Pick<PciFunction, "readConfig">, id: number): number | undefined {
  let offset = pci.readConfig(Config.CAPABILITIES) & 0xfc;
  for (let seen = 0; seen < MAX_CAPABILITIES && offset >= FIRST_CAPABILITY; seen++) {
    const header = pci.readConfig(offset);
    if ((header & 0xff) === id) return offset;
    offset = (header >> 8) & 0xfc;
  }
  return undefined;
}

/** Where the first PCI Express extended capability with this ID lies in the configuration space. */
export function findExtendedCapability(pci: Pick<PciFunction, "readConfig">, id: number): number | undefined {
  let offset: number = Config.EXTENDED_CAPABILITIES;
  for (let seen = 0; seen < MAX_EXTENDED && offset >= Config.EXTENDED_CAPABILITIES; seen++) {
    const header = pci.readConfig(offset);
    if ((header & 0xffff) === id) return offset;
    offset = (header >>> 20) & 0xffc;
  }
  return undefined;
}
