import { formatPciAddress, parsePciAddress } from "../addresses/pci.ts";
import { parseKvargs } from "../arguments/kvargs.ts";
import { checkLength, invalid, isNot, quote } from "../errors.ts";
import {
  type BusName,
  formatLayers,
  isLayered,
  type Layer,
  type Layers,
  parseBusName,
  parseLayers,
  splitName,
} from "./layers.ts";

export interface Devargs {
  readonly bus: BusName;
  /** A virtual device's name, or a PCI address in its full form. */
  readonly name: string;
  /** For the driver to parse. In the layered form: the class layer's arguments, then the driver layer's. */
  readonly args: string;
  readonly layers?: Layers;
}

const MAX_NAME_LENGTH = 63;
const NAME_KEYS = { pci: "addr", vdev: "name" } as const;
const LOOKS_LIKE_PCI = /^(\d|[\da-f]+[:.])/i;

function canonicalName(bus: BusName, name: string): string {
  if (bus === "pci") return formatPciAddress(parsePciAddress(name));
  checkLength(name, MAX_NAME_LENGTH);
  if (!/^[a-z][\w.-]*$/i.test(name)) throw isNot(name, "a device name such as net_null0");
  return name;
}

function identify(text: string): { bus: BusName; name: string } {
  // The manual allows any separator after the name of a bus.
  const prefix = /^(pci|vdev)\W/i.exec(text) ?? (LOOKS_LIKE_PCI.test(text) ? null : /^([a-z]+):/i.exec(text));
  const guessed = LOOKS_LIKE_PCI.test(text) ? "pci" : "vdev";
  const bus = prefix ? parseBusName(prefix[1]) : guessed;
  return { bus, name: canonicalName(bus, text.slice(prefix?.[0].length)) };
}

/** The bus that a bus layer names, and the device on it if it names one. */
export function readBusLayer(layer: Layer): { bus: BusName; name: string | undefined } {
  const bus = parseBusName(layer.name);
  const { pairs } = parseKvargs(layer.args, { validKeys: [NAME_KEYS[bus]] });
  const pair = pairs.at(-1);
  return { bus, name: pair && canonicalName(bus, pair.value ?? "") };
}

function parseLayered(text: string): Devargs {
  const layers = parseLayers(text);
  const device = layers.bus && readBusLayer(layers.bus);
  if (device?.name === undefined) {
    throw invalid(`${quote(text)} names no device: it needs bus=pci,addr=ADDRESS or bus=vdev,name=NAME`);
  }
  const args = [layers.class?.args, layers.driver?.args].filter(Boolean).join(",");
  return { bus: device.bus, name: device.name, args, layers };
}

/** Reads `[bus:]name[,args]`, or the layered `bus=…/class=…/driver=…`. */
export function parseDevargs(text: string): Devargs {
  checkLength(text);
  const trimmed = text.trim();
  if (isLayered(trimmed)) return parseLayered(trimmed);
  const { name, args } = splitName(trimmed);
  return { ...identify(name), args };
}

/** Text that parses back to the same devargs. */
export function formatDevargs({ bus, name, args, layers }: Devargs): string {
  if (layers) return formatLayers(layers);
  const needsBus = bus === "vdev" && (LOOKS_LIKE_PCI.test(name) || /^(pci|vdev)\W/i.test(name));
  return `${needsBus ? "vdev:" : ""}${name}${args && `,${args}`}`;
}
