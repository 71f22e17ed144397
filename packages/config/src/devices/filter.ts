import { type MacAddress, parseMac } from "../addresses/mac.ts";
import { parseKvargs } from "../arguments/kvargs.ts";
import { parseDevargs, readBusLayer } from "./devargs.ts";
import { type BusName, isLayered, parseLayers } from "./layers.ts";

/** What a device must have. A part that is undefined matches anything. */
export interface DeviceFilter {
  readonly bus?: BusName;
  readonly name?: string;
  readonly driver?: string;
  readonly mac?: MacAddress;
}

export interface DeviceIdentity {
  readonly bus: string;
  readonly name: string;
  readonly driver: string;
  readonly mac?: MacAddress;
}

/** Reads layers such as `bus=pci/class=eth,mac=…/driver=net_ice`, or plain devargs, which match that one device. */
export function parseDeviceFilter(text: string): DeviceFilter {
  if (!isLayered(text.trim())) {
    const { bus, name } = parseDevargs(text);
    return { bus, name };
  }
  const layers = parseLayers(text.trim());
  const mac = parseKvargs(layers.class?.args ?? "", { validKeys: ["mac"] }).pairs.at(-1);
  return {
    ...(layers.bus && readBusLayer(layers.bus)),
    driver: layers.driver?.name,
    mac: mac && parseMac(mac.value ?? ""),
  };
}

/** DPDK's guides write both `driver=ice` and `driver=net_ice`. */
function shortDriverName(name: string): string {
  return name.replace(/^net_/, "");
}

export function matchesDevice(filter: DeviceFilter, device: DeviceIdentity): boolean {
  return (
    (filter.bus === undefined || filter.bus === device.bus) &&
    (filter.name === undefined || filter.name === device.name) &&
    (filter.mac === undefined || filter.mac === device.mac) &&
    (filter.driver === undefined || shortDriverName(filter.driver) === shortDriverName(device.driver))
  );
}
