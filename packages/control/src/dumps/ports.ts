// Ports, as dpdk-proc-info describes them.
import { BurstlineError } from "@burstline/config";
import { arena, Mempool } from "@burstline/core";
import { type Direction, type Link, offloadNames, type Port, RxOffload, TxOffload } from "@burstline/ethdev";
import { rssMask } from "../telemetry/ethdev.ts";
import { hex, speedText } from "./format.ts";
import { hexDump } from "./hex.ts";

const PAUSE_MODES = { rx: "rx ", tx: "tx ", full: "full" } as const;

const enabled = (value: boolean): string => (value ? "enabled" : "disabled");
const words = (...all: (string | false | 0 | undefined)[]): string => all.filter(Boolean).join(" ");

function lacks({ id }: Port, what: string): never {
  throw new BurstlineError("ENOTSUP", `port ${id} has no ${what}`);
}

function describeLink({ up, speed, fullDuplex, autonegotiated }: Link): string {
  if (!up) return "Link down";
  return `Link up at ${speedText({ speed })} ${fullDuplex ? "FDX" : "HDX"} ${autonegotiated ? "Autoneg" : "Fixed"}`;
}

function describeQueue(port: Port, direction: Direction, id: number): string {
  const { descriptors, deferredStart, offloads, pool, burstMode } = port.queueInfo(direction, id);
  const names = offloadNames(direction === "rx" ? RxOffload : TxOffload, offloads);
  const deferred = deferredStart && "deferred_start";
  const rest = words(offloads && `offloads : ${names.join(" ")}`, burstMode && `burst mode : ${burstMode}`);
  if (direction === "tx") return words(`\t  -- ${id} descriptors ${descriptors} thresh 0/0`, deferred, rest);
  const [ring, { name, dataRoom }] = [port.inspection.descriptorRing?.("rx", id), Mempool.at(pool)];
  return words(
    `\t  -- ${id} descriptors ${ring ? `${ring.used}/` : ""}${descriptors}`,
    offloads & RxOffload.SCATTER && "scattered",
    deferred,
    `rx buffer size ${dataRoom} mempool ${name} socket 0`,
    rest,
  );
}

export function* describePort(port: Port): Iterable<string> {
  const { flowControl, macAddress, promiscuous, allMulticast, mtu, rssKey } = port.settings;
  yield "  - generic config";
  yield `\t  -- driver ${port.driverName} device ${port.name} socket 0`;
  yield `\t${describeLink(port.link)}`;
  if (flowControl !== "none") yield `\t  -- flow control mode ${PAUSE_MODES[flowControl]} high 0 low 0 pause 0`;
  yield `\t  -- mac ${macAddress}`;
  yield `\t  -- promiscuous mode ${enabled(promiscuous)}`;
  yield `\t  -- all multicast mode ${enabled(allMulticast)}`;
  yield `\t  -- mtu (${mtu})`;
  for (const direction of ["rx", "tx"] as const) {
    const queues = port.setup?.[direction] ?? [];
    if (queues.length > 0) yield `  - ${direction} queue`;
    for (const { id } of queues) yield describeQueue(port, direction, id);
  }
  if (rssKey.length === 0) return;
  yield "  - RSS info";
  yield `\t  -- key len : ${rssKey.length}`;
  yield `\t  -- key (hex) : ${Buffer.from(rssKey).toString("hex")}`;
  yield `\t  -- hash function : ${hex(rssMask(port))}`;
}

export function describeRssTable(port: Port): string[] {
  const { rssTable } = port.settings;
  if (rssTable.length === 0) lacks(port, "redirection table");
  return rssTable.map((queue, index) => `RSS RETA configuration: hash index=${index}, queue=${queue}`);
}

export function showEeprom({ port, module, bytes }: { port: number; module: boolean; bytes: Uint8Array }): string {
  const what = module ? "MODULE EEPROM" : "EEPROM";
  return `${hexDump("hexdump", bytes)}\nFinish -- Port: ${port} ${what} length: ${bytes.length} bytes`;
}

export async function describeModule(port: Port): Promise<string[]> {
  const bytes = await (port.inspection.readModuleEeprom?.() ?? lacks(port, "module to read"));
  return [showEeprom({ port: port.id, module: true, bytes })];
}

interface Stretch {
  readonly queue: number;
  readonly offset: number;
  readonly count: number;
}

export function describeDescriptors(port: Port, direction: Direction, { queue, offset, count }: Stretch): string[] {
  port.queueInfo(direction, queue);
  const ring = port.inspection.descriptorRing?.(direction, queue) ?? lacks(port, "descriptors to show");
  if (offset + count > ring.count) throw new BurstlineError("EINVAL", `the queue has ${ring.count} descriptors`);
  return Array.from({ length: count }, (_, step) => {
    const index = (ring.next + offset + step) % ring.count;
    const address = ring.address + index * ring.stride;
    return hexDump(`desc id ${index}`, arena.u8.subarray(address, address + ring.stride), address);
  });
}
