import { BurstlineError } from "@burstline/config";
import { type Direction, type Port, RxOffload, TxOffload } from "@burstline/ethdev";
import { switchingOffloads } from "@burstline/ethdev/internal";
import {
  namesOfOffloads,
  offloadCapabilities,
  offloadConfiguration,
  offloadsOfQueue,
  showOffloadCapabilities,
  showOffloadConfiguration,
} from "../display/offloads.ts";
import { RX_FLAGS } from "../options/runtime-options.ts";
import { type Command, type Context, section } from "../shell/grammar.ts";
import { choice, onOff, port, ports, queueId } from "../shell/tokens.ts";
import { requireAllStopped, requireQueue, requireStopped } from "./guards.ts";

const command = section("ports");
const display = section("display");

const offloadKind = choice<Direction>({ rx_offload: "rx", tx_offload: "tx" });

/** The bits that a word means, among those that a port has. */
type Named = (offered: number) => number;

/** Offloads that DPDK has dropped, and what took their place. */
const FORMER = {
  jumbo_frame: "the MTU says how long a frame may be",
  header_split: "use buffer_split",
  crc_strip: "the CRC is stripped unless keep_crc is on",
};

/** Older DPDK's words for receive offloads of all ports. */
const RX_MODES = {
  scatter: RX_FLAGS["enable-scatter"],
  "rx-cksum": RX_FLAGS["enable-rx-cksum"],
  "rx-timestamp": RX_FLAGS["enable-rx-timestamp"],
  "hw-vlan": RX_FLAGS["enable-hw-vlan"],
  "hw-vlan-filter": RX_FLAGS["enable-hw-vlan-filter"],
  "hw-vlan-strip": RX_FLAGS["enable-hw-vlan-strip"],
  "hw-vlan-extend": RX_FLAGS["enable-hw-vlan-extend"],
};

function requireOffered({ id, capabilities }: Port, direction: Direction, offloads: number): void {
  const [name] = namesOfOffloads(direction, offloads & ~capabilities[`${direction}Offloads`]);
  if (name) throw new BurstlineError("ENOTSUP", `${name} offload is not supported by port ${id}`);
}

function checkChange(one: Port, direction: Direction, offloads: number, on: boolean): void {
  requireStopped(one);
  if (on) requireOffered(one, direction, offloads);
}

/** For the port, and so for each of its queues. */
export function setOffload(one: Port, direction: Direction, offloads: number, on: boolean): void {
  checkChange(one, direction, offloads, on);
  one.editConfig({ [direction]: switchingOffloads(one.nextConfig[direction], on ? offloads : 0, on ? 0 : offloads) });
}

/** On all of them, or on none. */
function setOnPorts(chosen: readonly Port[], direction: Direction, named: Named, on: boolean): void {
  const changes = chosen.map((one) => [one, named(one.capabilities[`${direction}Offloads`])] as const);
  for (const [one, offloads] of changes) checkChange(one, direction, offloads, on);
  for (const [one, offloads] of changes) setOffload(one, direction, offloads, on);
}

function setRxMode(context: Context, offloads: number, on: boolean): void {
  requireAllStopped(context);
  setOnPorts(context.runtime.ports, "rx", () => offloads, on);
}

function queueOffloadSetter(direction: Direction) {
  return ({ output }: Context, one: Port, id: number, named: Named, on: boolean): void => {
    const alone = one.capabilities[`${direction}QueueOffloads`] ?? 0;
    const offloads = named(alone);
    const ofPort = one.nextConfig[direction].offloads;
    checkChange(one, direction, offloads, on);
    requireQueue(one, direction, id);
    const before = offloadsOfQueue(one, direction, id);
    one.editConfig({ [direction]: { overrides: { [id]: { offloads: on ? before | offloads : before & ~offloads } } } });
    const forPort = (name: string): string => `port config ${one.id} ${direction}_offload ${name.toLowerCase()}`;
    for (const name of namesOfOffloads(direction, offloads & (on ? ~(alone | ofPort) : ofPort))) {
      output.warn(
        on
          ? `Port ${one.id} has ${name} only for all its queues, and will not start without: ${forPort(name)} on`
          : `${name} stays on for this queue, since port ${one.id} has it. To end that: ${forPort(name)} off`,
      );
    }
  };
}

function commandsFor(direction: Direction, table: Readonly<Record<string, number>>): Command[] {
  const words = Object.entries(table).map(([name, bit]) => [name.toLowerCase(), () => bit]);
  const name = choice<Named>({ ...Object.fromEntries(words), all: (offered) => offered }, "offload");
  return [
    command(
      ["port config", ports, `${direction}_offload`, name, onOff],
      "Turn an offload of a stopped port on or off, or all that it has",
      (_, chosen, named, on) => setOnPorts(chosen, direction, named, on),
    ),
    command(
      ["port", port, `${direction}q`, queueId, `${direction}_offload`, name, onOff],
      "Turn an offload on or off for one queue of a stopped port",
      queueOffloadSetter(direction),
    ),
  ];
}

const former = choice(
  Object.fromEntries(Object.entries(FORMER).map(([name, why]) => [name, `${name} has no effect: ${why}`])),
);

export const offloadCommands: Command[] = [
  ...commandsFor("rx", RxOffload),
  ...commandsFor("tx", TxOffload),
  command(
    ["port config", ports, "rx_offload", former, onOff],
    "No effect: DPDK has dropped these",
    ({ output }, _, why) => output.warn(why),
  ),
  command(["port config all", choice(RX_MODES), onOff], "Turn receive offloads of all ports on or off", setRxMode),
  command(["port config all crc-strip", onOff], "Strip each frame's CRC, or with off keep it", (context, on) =>
    setRxMode(context, RxOffload.KEEP_CRC, !on),
  ),
  display(
    ["show port", port, offloadKind, "capabilities"],
    "The offloads that a port has, for one queue or only for all",
    (_, one, direction) => offloadCapabilities(one, direction),
    showOffloadCapabilities,
  ),
  display(
    ["show port", port, offloadKind, "configuration"],
    "The offloads that are turned on",
    (_, one, direction) => offloadConfiguration(one, direction),
    showOffloadConfiguration,
  ),
];
