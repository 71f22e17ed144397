import { BurstlineError, uint } from "@burstline/config";
import type { Direction, Port, QueueOptions } from "@burstline/ethdev";
import { burstSize, descriptorCount, queueCount } from "../options/app-options.ts";
import { type Command, type Context, section, value } from "../shell/grammar.ts";
import { choice, onOff, port, queueId, queueKind } from "../shell/tokens.ts";
import { requireAllStopped, requireQueue, requireStopped } from "./guards.ts";
import { warnOfUnusedSizes } from "./port-actions.ts";

const command = section("ports");

type TunnelPort = Port["settings"]["udpTunnelPorts"][number];

const descriptors = value("descriptors", descriptorCount);
const addOrRm = choice({ add: true, rm: false });
const tunnelType = choice<TunnelPort["type"]>({ vxlan: "vxlan", geneve: "geneve" });
const udpPort = value("udp_port", uint({ min: 1, max: 65535 }));

function setQueueCount(context: Context, direction: Direction, count: number): void {
  requireAllStopped(context);
  for (const { id, capabilities } of context.runtime.ports) {
    const most = direction === "rx" ? capabilities.maxRxQueues : capabilities.maxTxQueues;
    if (count > most) throw new BurstlineError("EINVAL", `Fail: port ${id} has at most ${most} ${direction} queues`);
  }
  context.runtime.editQueues({ [direction]: { count } });
}

function setQueueOption(one: Port, direction: Direction, id: number, option: QueueOptions): void {
  requireQueue(one, direction, id);
  one.editConfig({ [direction]: { overrides: { [id]: option } } });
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
    "Set the size of one queue, for its next setup or its port's next start",
    (_, one, direction, id, size) => setQueueOption(one, direction, id, { descriptors: size }),
  ),
  command(
    ["port", port, queueKind, queueId, "deferred_start", onOff],
    "Leave a queue stopped when its port starts",
    (_, one, direction, id, deferredStart) => {
      requireStopped(one);
      setQueueOption(one, direction, id, { deferredStart });
    },
  ),
  command(
    ["port", port, queueKind, queueId, "setup"],
    "Give a stopped queue its new size or buffer split, while its port runs",
    ({ output }, one, direction, id) => {
      requireQueue(one, direction, id);
      warnOfUnusedSizes(one, output);
      return one.setUpQueue(direction, id);
    },
  ),
  command(["port config all burst", value("packets", burstSize)], "Set the size of a burst", (context, burst) =>
    context.forwarding.set({ burst }),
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
  command(
    ["rx_vxlan_port", addOrRm, udpPort, port],
    "Have a card look for VXLAN at a UDP port",
    (_, add, number, one) => setTunnelPort(one, add, { type: "vxlan", port: number }),
  ),
];
