import { BurstlineError, invalid, quote } from "../errors.ts";
import { type Devargs, parseDevargs } from "./devargs.ts";
import type { BusName } from "./layers.ts";

export type DeviceType = "allowed" | "blocked" | "virtual";
export type ListedDevargs = Devargs & { readonly type: DeviceType };

function keyOf(bus: BusName, name: string): string {
  return `${bus}:${name}`;
}

/** The devices that a user named, each once, in the order given. */
export class DevargsList {
  readonly #devices = new Map<string, ListedDevargs>();

  /** Parses and appends a device that is not yet in the list. */
  add(type: DeviceType, text: string): ListedDevargs {
    const devargs = parseDevargs(text);
    if (this.#devices.has(keyOf(devargs.bus, devargs.name))) {
      throw new BurstlineError("EEXIST", `device ${quote(devargs.name)} is given twice`);
    }
    return this.insert(type, devargs);
  }

  /** Appends a device, or puts it in the place of the one with the same bus and name. */
  insert(type: DeviceType, devargs: Devargs): ListedDevargs {
    if (type === "virtual" && devargs.bus !== "vdev") {
      throw invalid(`${devargs.name} is a PCI address, not a virtual device`);
    }
    const listed = { ...devargs, type };
    this.#devices.set(keyOf(devargs.bus, devargs.name), listed);
    return listed;
  }

  /** Says whether the device was in the list. A PCI address may be in any of its spellings. */
  remove(bus: BusName, name: string): boolean {
    return this.#devices.delete(keyOf(bus, bus === "pci" ? parseDevargs(`pci:${name}`).name : name));
  }

  count(type?: DeviceType): number {
    return [...this].filter((device) => type === undefined || device.type === type).length;
  }

  *entries(bus?: BusName): IterableIterator<ListedDevargs> {
    for (const device of this.#devices.values()) if (bus === undefined || device.bus === bus) yield device;
  }

  [Symbol.iterator](): IterableIterator<ListedDevargs> {
    return this.entries();
  }
}
