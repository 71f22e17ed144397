import { type Direction, offloadNames, type Port, RxOffload, TxOffload } from "@burstline/ethdev";
import { lines } from "./format.ts";

export const namesOfOffloads = (direction: Direction, mask: number): string[] =>
  offloadNames(direction === "rx" ? RxOffload : TxOffload, mask);

/** As in DPDK, a queue lists what has been asked of it: at first, the port's offloads. */
export function offloadsOfQueue({ nextConfig }: Port, direction: Direction, id: number): number {
  const { offloads, overrides } = nextConfig[direction];
  return overrides[id]?.offloads ?? offloads;
}

interface PortOffloads {
  readonly port: number;
  readonly direction: Direction;
  readonly offloads: readonly string[];
}

interface OffloadCapabilities extends PortOffloads {
  /** Those of them that one queue can have alone. */
  readonly perQueue: readonly string[];
}

interface OffloadConfiguration extends PortOffloads {
  readonly queues: number;
  readonly byQueue: readonly (readonly string[])[];
}

export function offloadCapabilities({ id, capabilities }: Port, direction: Direction): OffloadCapabilities {
  return {
    port: id,
    direction,
    offloads: namesOfOffloads(direction, capabilities[`${direction}Offloads`]),
    perQueue: namesOfOffloads(direction, capabilities[`${direction}QueueOffloads`] ?? 0),
  };
}

export function offloadConfiguration(port: Port, direction: Direction): OffloadConfiguration {
  const { offloads, count } = port.nextConfig[direction];
  return {
    port: port.id,
    direction,
    offloads: namesOfOffloads(direction, offloads),
    queues: count,
    byQueue: Array.from({ length: count }, (_, id) => namesOfOffloads(direction, offloadsOfQueue(port, direction, id))),
  };
}

const row = (label: string, names: readonly string[]): string => [`  ${label} :`, ...names].join(" ");
const heading = ({ port, direction }: PortOffloads, what: string): string =>
  `${direction === "rx" ? "Rx" : "Tx"} Offloading ${what} of port ${port} :`;

export function showOffloadCapabilities(info: OffloadCapabilities): string {
  const perPort = info.offloads.filter((name) => !info.perQueue.includes(name));
  return lines(heading(info, "Capabilities"), row("Per Queue", info.perQueue), row("Per Port ", perPort), "");
}

export function showOffloadConfiguration(info: OffloadConfiguration): string {
  const queues = info.byQueue.map((names, id) => row(`Queue[${String(id).padStart(2)}]`, names));
  return lines(heading(info, "Configuration"), row("Port", info.offloads), queues, "");
}
