import { BurstlineError } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import { type Command, type Context, failWithEach, section, type Token } from "../shell/grammar.ts";
import { choice, port, ports, queueId, queueKind, restOfLine } from "../shell/tokens.ts";
import { devices } from "./display.ts";
import { withoutMembers } from "./guards.ts";
import { closePort, startPorts, stopPort } from "./port-actions.ts";

const command = section("ports");

function refuseEach(context: Context, refused: readonly Port[], reason: (id: number) => string): void {
  failWithEach(
    context,
    "EBUSY",
    refused.map(({ id }) => reason(id)),
  );
}

function requireNotForwarding(context: Context, chosen: readonly Port[]): void {
  refuseEach(
    context,
    chosen.filter((one) => context.forwarding.uses(one)),
    (id) => `Please remove port ${id} from forwarding configuration.`,
  );
}

function requireNoMembers(chosen: readonly Port[]): void {
  const member = chosen.find(({ owner }) => owner !== undefined);
  if (member) throw new BurstlineError("EBUSY", `Please remove port ${member.id} from bonded device.`);
}

/** The members of a bond start, stop and close only with it. `all` passes over them. */
const freePorts: Token<Port[]> = {
  ...ports,
  read(word) {
    const find = ports.read(word);
    return (testpmd) => {
      const named = find(testpmd);
      if (word.toLowerCase() !== "all") requireNoMembers(named);
      return withoutMembers(named);
    };
  },
};

/** Prints DPDK's first and last line around the work. */
async function forEachPort(
  { output }: Context,
  heading: string,
  chosen: readonly Port[],
  act: (port: Port) => Promise<void>,
): Promise<void> {
  output.print(heading);
  for (const one of chosen) await act(one);
  output.print("Done");
}

const started = (chosen: readonly Port[]): Port[] => chosen.filter(({ state }) => state === "started");

/** A device goes with all of its ports, whichever of them is named. */
async function detach(context: Context, named: Port[]): Promise<void> {
  const { registry } = context.runtime;
  const devices = [...new Set(named.map((one) => (one.switchInfo && registry.get(one.switchInfo.name)) ?? one))];
  const chosen = devices.flatMap((one) => [one, ...one.representors]);
  requireNoMembers(chosen);
  requireNotForwarding(context, chosen);
  refuseEach(context, started(chosen), (id) => `Port ${id} is not stopped`);
  await forEachPort(context, "Removing a device...", devices, async (device) => {
    for (const one of [...device.representors, device]) await closePort(one, context.output);
    context.output.print(`Device is detached\nNow total ports is ${context.runtime.ports.length}`);
  });
}

export const portLifeCommands: Command[] = [
  command(["port start", freePorts], "Configure and start a port", (context, chosen) =>
    startPorts(context, chosen, context.output),
  ),
  command(["port stop", freePorts], "Stop a port", (context, chosen) => {
    requireNotForwarding(context, chosen);
    return forEachPort(context, "Stopping ports...", chosen, (one) => stopPort(context, one));
  }),
  command(["port close", freePorts], "Close a stopped port, which detaches its device", (context, chosen) => {
    refuseEach(context, started(chosen), (id) => `Cannot close started device (port ${id})`);
    return forEachPort(context, "Closing ports...", chosen, (one) => closePort(one, context.output));
  }),
  command(["port reset", freePorts], "Reset a stopped port's device", (context, chosen) => {
    refuseEach(context, started(chosen), (id) => `Can not reset port ${id}, please stop it first.`);
    return forEachPort(context, "Resetting ports...", chosen, (one) => one.reset());
  }),
  command(
    ["port attach", restOfLine("devargs")],
    "Probe a device, such as net_null2,size=128",
    async (context, devargs) => {
      context.output.print("Attaching a new port...");
      const attached = await context.runtime.attach(devargs, { start: false });
      for (const { id } of attached) {
        context.output.print(`Port ${id} is attached. Now total ports is ${context.runtime.ports.length}`);
      }
      context.output.print("Done");
      return attached.map(({ id, name }) => ({ port: id, name }));
    },
  ),
  command(["port detach", port], "Close a stopped port, and detach its device", (context, one) =>
    detach(context, [one]),
  ),
  command(["device detach", devices], "Close and remove a device, by its name or by a filter", detach),
  command(
    ["port", port, queueKind, queueId, choice({ start: true, stop: false })],
    "Start or stop one queue, under traffic too",
    (_, one, direction, id, start) => (start ? one.startQueue(direction, id) : one.stopQueue(direction, id)),
  ),
];
