import { BurstlineError, uint } from "@burstline/config";
import { type Direction, offloadNames, type Port, type QueueOptions, RxOffload, TxOffload } from "@burstline/ethdev";
import { burstSize, descriptorCount, maxPacketLength, queueCount } from "../options/app-options.ts";
import { FRAME_OVERHEAD } from "../options/runtime-options.ts";
import { type Command, type Context, section, type Token, value } from "../shell/grammar.ts";
import { choice, macAddress, onOff, port, ports, queueId, queueKind } from "../shell/tokens.ts";

const command = section("ports");

type TunnelPort = Port["settings"]["udpTunnelPorts"][number];

const descriptors = value("descriptors", descriptorCount);
const addOrRemove = choice({ add: true, remove: false });
const addOrRm = choice({ add: true, rm: false });
const tunnelType = choice<TunnelPort["type"]>({ vxlan: "vxlan", geneve: "geneve" });
const udpPort = value("udp_port", uint({ min: 1, max: 65535 }));
const SPEEDS = [10, 100, 1000, 2500, 5000, 10_000, 25_000, 40_000, 50_000, 100_000, 200_000];
const speeds = choice<number[]>({ ...Object.fromEntries(SPEEDS.map((speed) => [speed, [speed]])), auto: [] });
const halfDuplex = choice({ half: true, full: false, auto: false });

function requireStopped({ id, state }: Port): void {
  if (state === "started") throw new BurstlineError("EBUSY", `Please stop port ${id} first`);
}

function requireAllStopped({ runtime }: Context): void {
  if (runtime.ports.some(({ state }) => state === "started"))
    throw new BurstlineError("EBUSY", "Please stop all ports first");
}

function setQueueCount(context: Context, direction: Direction, count: number): void {
  requireAllStopped(context);
  for (const { id, capabilities } of context.runtime.ports) {
    const most = direction === "rx" ? capabilities.maxRxQueues : capabilities.maxTxQueues;
    if (count > most) throw new BurstlineError("EINVAL", `Fail: port ${id} has at most ${most} ${direction} queues`);
  }
  context.runtime.editQueues({ [direction]: { count } });
}

function setQueueOption(one: Port, direction: Direction, id: number, option: QueueOptions): void {
  requireStopped(one);
  const { count } = one.nextConfig[direction];
  if (id >= count)
    throw new BurstlineError("EINVAL", `Invalid ${direction.toUpperCase()} queue ${id} (must be < ${count})`);
  one.editConfig({ [direction]: { overrides: { [id]: option } } });
}

export function setOffload(one: Port, direction: Direction, offload: number, on: boolean): void {
  requireStopped(one);
  if (on && !(one.capabilities[`${direction}Offloads`] & offload)) {
    const [name] = offloadNames(direction === "rx" ? RxOffload : TxOffload, offload);
    throw new BurstlineError("ENOTSUP", `${name} offload is not supported by port ${one.id}`);
  }
  const { offloads } = one.nextConfig[direction];
  one.editConfig({ [direction]: { offloads: on ? offloads | offload : offloads & ~offload } });
}

function offloadCommand(direction: Direction, table: Readonly<Record<string, number>>): Command {
  const name: Token<number> = choice(
    Object.fromEntries(Object.entries(table).map(([key, bit]) => [key.toLowerCase(), bit])),
    "offload",
  );
  return command(
    ["port config", ports, `${direction}_offload`, name, onOff],
    "Turn an offload of a stopped port on or off",
    (_, chosen, offload, on) => {
      for (const one of chosen) setOffload(one, direction, offload, on);
    },
  );
}

export async function setOnEach(
  chosen: readonly Port[],
  settings: (port: Port) => Parameters<Port["set"]>[0],
): Promise<void> {
  for (const one of chosen) await one.set(settings(one));
}

export function toggled<T>(items: readonly T[], item: T, present: boolean): T[] {
  return [...items.filter((other) => other !== item), ...(present ? [item] : [])];
}

function setTunnelPort(one: Port, add: boolean, tunnel: TunnelPort): Promise<void> {
  const present = one.settings.udpTunnelPorts;
  const others = present.filter(({ type, port }) => type !== tunnel.type || port !== tunnel.port);
  if (!add && others.length === present.length)
    throw new BurstlineError("ENOENT", `Port ${one.id} has no ${tunnel.type} port ${tunnel.port}`);
  return one.set({ udpTunnelPorts: add ? [...others, tunnel] : others });
}

export const portConfigCommands: Command[] = [
  command(
    ["port config all", queueKind, value("count", queueCount)],
    "Set how many queues each port has",
    setQueueCount,
  ),
  command(
    ["port config all", choice<Direction>({ rxd: "rx", txd: "tx" }), descriptors],
    "Set the size of every queue",
    (context, direction, size) => {
      requireAllStopped(context);
      context.runtime.editQueues({ [direction]: { descriptors: size } });
    },
  ),
  command(
    ["port config", port, queueKind, queueId, "ring_size", descriptors],
    "Set the size of one queue",
    (_, one, direction, id, size) => setQueueOption(one, direction, id, { descriptors: size }),
  ),
  command(
    ["port", port, queueKind, queueId, "deferred_start", onOff],
    "Leave a queue stopped when its port starts",
    (_, one, direction, id, deferredStart) => setQueueOption(one, direction, id, { deferredStart }),
  ),
  command(["port config all burst", value("packets", burstSize)], "Set the size of a burst", (context, burst) =>
    context.forwarding.set({ burst }),
  ),
  command(
    ["port config all max-pkt-len", value("bytes", maxPacketLength)],
    "Set every MTU by the largest frame",
    (context, bytes) => setOnEach(context.runtime.ports, () => ({ mtu: bytes - FRAME_OVERHEAD })),
  ),
  command(["port config mtu", port, value("bytes", uint({ max: 65535 }))], "Set a port's MTU", (_, one, mtu) =>
    one.set({ mtu }),
  ),
  offloadCommand("rx", RxOffload),
  offloadCommand("tx", TxOffload),
  command(["set promisc", ports, onOff], "Receive frames for any address", (_, chosen, promiscuous) =>
    setOnEach(chosen, () => ({ promiscuous })),
  ),
  command(["set allmulti", ports, onOff], "Receive every multicast frame", (_, chosen, allMulticast) =>
    setOnEach(chosen, () => ({ allMulticast })),
  ),
  command(
    ["set", choice({ "link-up": true, "link-down": false }), "port", port],
    "Let a link come up, or hold it down",
    (_, linkEnabled, one) => one.set({ linkEnabled }),
  ),
  command(
    ["port config", ports, "speed", speeds, "duplex", halfDuplex],
    "Offer the link partner one speed in Mbit/s, or all that the port has",
    (_, chosen, linkSpeeds, half) => {
      if (half) throw new BurstlineError("ENOTSUP", "No port here can do half duplex");
      return setOnEach(chosen, () => ({ linkSpeeds }));
    },
  ),
  command(
    ["port config", ports, "loopback", value("mode", uint({ max: 2 ** 32 - 1 }))],
    "Make a card turn its own frames back, or with 0 no longer",
    (_, chosen, loopback) => setOnEach(chosen, () => ({ loopback })),
  ),
  command(
    ["port config", port, "udp_tunnel_port", addOrRm, tunnelType, udpPort],
    "Make a card look for a tunnel at a UDP port, or no longer",
    (_, one, add, type, number) => setTunnelPort(one, add, { type, port: number }),
  ),
  command(
    ["port config", port, "udp_tunnel_port", addOrRm, choice({ "vxlan-gpe": "vxlan-gpe", ecpri: "ecpri" }), udpPort],
    "Refused: no driver here has these",
    (_, one, _add, type) => {
      throw new BurstlineError(
        "ENOTSUP",
        `Port ${one.id} cannot look for ${type} at a UDP port: only vxlan and geneve`,
      );
    },
  ),
  command(["rx_vxlan_port", addOrRm, udpPort, port], "The same for VXLAN", (_, add, number, one) =>
    setTunnelPort(one, add, { type: "vxlan", port: number }),
  ),
  command(["mac_addr set", port, macAddress], "Set a port's own address", (_, one, mac) =>
    one.set({ macAddress: mac }),
  ),
  command(
    ["mac_addr", addOrRemove, port, macAddress],
    "Receive for another address, or no longer",
    (_, add, one, mac) => one.set({ extraMacAddresses: toggled(one.settings.extraMacAddresses, mac, add) }),
  ),
  command(["mcast_addr", addOrRemove, port, macAddress], "Join or leave a multicast group", (_, add, one, mac) =>
    one.set({ multicastAddresses: toggled(one.settings.multicastAddresses, mac, add) }),
  ),
];
