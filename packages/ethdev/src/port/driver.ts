import type { Args } from "@burstline/config";
import type { PortConfig } from "../config/configuration.ts";
import type { Device, DeviceEvents } from "./device.ts";
import { openPort } from "./open.ts";
import type { Port } from "./port.ts";
import type { Ports } from "./ports.ts";

export interface Probe<Values> {
  /** The device's name, such as `net_null0`. */
  readonly name: string;
  readonly args: Values;
  readonly events: DeviceEvents;
  /** For a device that is made of other ports. */
  readonly ports: Ports;
}

export interface Driver<Values = unknown> {
  /** A virtual device is this driver's if its name starts with this one, or with an alias. */
  readonly name: string;
  readonly aliases?: readonly string[];
  readonly args: Args<Values>;
  probe(probe: Probe<Values>): Device | Promise<Device>;
}

/** A driver whose device is not a port itself, but attaches any number of them. */
export interface PortMaker<Values = unknown> extends Omit<Driver<Values>, "probe"> {
  makePorts(probe: Omit<Probe<Values>, "events">): Promise<Port[]>;
}

export interface OpenableDriver<Values = unknown> extends Driver<Values> {
  /**
   * One port, already started, for a program that needs no registry: `await pcapDriver.open("rx_pcap=in.pcap")`.
   * Without a `pool`, it shares one of 16,384 mbufs with the other ports that were opened in this way.
   */
  open(args?: string, config?: Partial<PortConfig>): Promise<Port>;
}

export function defineDriver<Values>(driver: Driver<Values>): OpenableDriver<Values> {
  return { ...driver, open: (args = "", config = {}) => openPort(driver, args, config) };
}
