import { type Direction, type Port, type Ports, type QueueSetup, RxOffload } from "@burstline/ethdev";
import { longestFrame } from "@burstline/ethdev/internal";
import type { Testpmd } from "../testpmd.ts";
import { left, lines, onOff, STARS, speedText } from "./format.ts";

export type PortInfo = Pick<Port, "id" | "name" | "driverName" | "devargs" | "link" | "settings" | "capabilities"> & {
  readonly queues: Record<Direction, number>;
  readonly firmwareVersion: string | undefined;
  readonly switchInfo?: Port["switchInfo"];
  /** Of the model behind the port, or behind any of its sub-devices. */
  readonly models: readonly string[];
};

function withSubDevices(port: Port, registry: Ports): Port[] {
  const inner = registry.ownedBy(port.name).filter((each) => each !== port);
  return [port, ...inner.flatMap((each) => withSubDevices(each, registry))];
}

export function portInfo(port: Port, { runtime: { bus, cards, registry } }: Testpmd): PortInfo {
  const { id, name, driverName, link, settings, capabilities, firmwareVersion, switchInfo, setup } = port;
  const device = (switchInfo && registry.get(switchInfo.name)) ?? port;
  const queues = { rx: setup?.rx.length ?? 0, tx: setup?.tx.length ?? 0 };
  // Finding them takes a look at every port.
  const devices = cards.length > 0 ? withSubDevices(device, registry) : [];
  const models = devices.flatMap((each) => bus.modelled(each.name)?.description ?? []);
  const { devargs } = device;
  return { id, name, driverName, devargs, link, settings, capabilities, firmwareVersion, switchInfo, queues, models };
}

const enabled = (value: boolean): string => (value ? "enabled" : "disabled");

function queueLimits(side: "RX" | "TX", current: number, most: number, { capabilities }: PortInfo): string[] {
  const { min, max, align } = capabilities.descriptors ?? { min: 0, max: 65535, align: 1 };
  return [
    `Current number of ${side} queues: ${current}`,
    `Max possible ${side} queues: ${most}`,
    `Max possible number of ${side}Ds per queue: ${max}`,
    `Min possible number of ${side}Ds per queue: ${min}`,
    `${side}Ds number alignment: ${align}`,
  ];
}

function rssLines({ rssKeySize, rssTableSize, rssTypes }: PortInfo["capabilities"]): string {
  const rows = ["ipv4", "ipv6"].map((family) => rssTypes.filter((type) => type.startsWith(family)));
  return lines(
    rssKeySize > 0 && `Hash key size in bytes: ${rssKeySize}`,
    rssTableSize > 0 && `Redirection table size: ${rssTableSize}`,
    rssTypes.length > 0 ? "Supported RSS offload flow types:" : "No RSS offload flow type is supported.",
    rows.filter((row) => row.length > 0).map((row) => `  ${row.join("  ")}`),
  );
}

export function showPortInfo(info: PortInfo): string {
  const { link, settings, capabilities, queues, switchInfo } = info;
  const vlan = (offload: number): string => onOff(settings.vlanOffloads & offload);
  return lines(
    `\n${STARS} Infos for port ${left(info.id, 2)} ${STARS}`,
    `MAC address: ${settings.macAddress}`,
    `Device name: ${info.name}`,
    `Driver name: ${info.driverName}`,
    info.models.map((model) => `Modelled card, not hardware: ${model}`),
    `Firmware-version: ${info.firmwareVersion ?? "not available"}`,
    `Devargs: ${info.devargs.args}`,
    "Connect to socket: 0",
    "memory allocation on the socket: 0",
    `Link status: ${link.up ? "up" : "down"}`,
    `Link speed: ${speedText(link)}`,
    `Link duplex: ${link.fullDuplex ? "full" : "half"}-duplex`,
    `Autoneg status: ${link.autonegotiated ? "On" : "Off"}`,
    `MTU: ${settings.mtu}`,
    `Promiscuous mode: ${enabled(settings.promiscuous)}`,
    `Allmulticast mode: ${enabled(settings.allMulticast)}`,
    `Maximum number of MAC addresses: ${capabilities.maxMacAddresses}`,
    "Maximum number of MAC addresses of hash filtering: 0",
    "VLAN offload: ",
    `  strip ${vlan(RxOffload.VLAN_STRIP)}, filter ${vlan(RxOffload.VLAN_FILTER)}, extend ${vlan(RxOffload.VLAN_EXTEND)}, qinq strip ${vlan(RxOffload.QINQ_STRIP)}`,
    rssLines(capabilities),
    "Minimum size of RX buffer: 0",
    `Maximum configurable length of RX packet: ${longestFrame(capabilities)}`,
    "Maximum configurable size of LRO aggregated packet: 0",
    queueLimits("RX", queues.rx, capabilities.maxRxQueues, info),
    queueLimits("TX", queues.tx, capabilities.maxTxQueues, info),
    "Max segment number per packet: 65535",
    "Max segment number per MTU/TSO: 65535",
    "Device capabilities: 0x0( )",
    switchInfo && [
      `Switch name: ${switchInfo.name}`,
      `Switch domain Id: ${switchInfo.domainId}`,
      `Switch Port Id: ${switchInfo.portId}`,
    ],
    "Device error handling mode: none",
  );
}

export function showSummary({ available, ports }: { available: number; ports: PortInfo[] }): string {
  const row = (...[port, mac, name, driver, status, link]: (string | number)[]): string =>
    [left(port, 4), left(mac, 17), left(name, 12), left(driver, 14), left(status, 8), link].join(" ");
  return lines(
    `Number of available ports: ${available}`,
    row("Port", "MAC Address", "Name", "Driver", "Status", "Link"),
    ports.map(({ id, settings, name, driverName, link }) =>
      row(id, settings.macAddress, name, driverName, link.up ? "up" : "down", speedText(link)),
    ),
  );
}

export function showDevice({ id, name, driverName, devargs, settings }: PortInfo): string {
  return lines(
    `\n${STARS} Infos for device ${name} ${STARS}`,
    `Bus name: ${devargs.bus}`,
    "Bus information: ",
    `Driver name: ${driverName}`,
    `Devargs: ${devargs.args}`,
    "Connect to socket: 0\n",
    `\tPort id: ${left(id, 2)}`,
    `\tMAC address: ${settings.macAddress}`,
    `\tDevice name: ${name}`,
    "\tDevice speed capability: Autonegotiate (all speeds)",
  );
}

/** They mean nothing outside the process. */
export function withoutAddresses<Queue extends QueueSetup>({
  pool: _,
  counters: __,
  segments: ___,
  pools: ____,
  ...queue
}: Queue): Omit<Queue, "pool" | "counters" | "segments" | "pools"> {
  return queue;
}

export type QueueInfo = Omit<ReturnType<Port["queueInfo"]>, "pool" | "counters"> & {
  readonly direction: Direction;
  readonly poolName: string;
};

export function showQueue(queue: QueueInfo): string {
  const receiving = queue.direction === "rx";
  const [side, shortSide] = receiving ? ["RX", "Rx"] : ["TX", "Tx"];
  const thresholds = ["prefetch", "host", "writeback", ...(receiving ? [] : ["RS"]), "free"];
  const state = `${shortSide} queue state: ${queue.started ? "started" : "stopped"}`;
  const size = `Number of ${side}Ds: ${queue.descriptors}`;
  return lines(
    `\n${STARS} Infos for port ${left(queue.port, 2)}, ${side} queue ${left(queue.id, 2)} ${STARS}`,
    receiving && `Mempool: ${queue.poolName}`,
    thresholds.map((name) => `${side} ${name} threshold: 0`),
    receiving && "RX drop packets: off",
    `${side} deferred start: ${onOff(queue.deferredStart)}`,
    receiving ? [`RX scattered packets: ${onOff(queue.offloads & RxOffload.SCATTER)}`, state, size] : [size, state],
    queue.burstMode && `Burst mode: ${queue.burstMode}`,
  );
}
