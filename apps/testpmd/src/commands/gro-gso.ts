import { BurstlineError, uint } from "@burstline/config";
import { MAX_BURST } from "@burstline/core";
import type { Port } from "@burstline/ethdev";
import { lines } from "../display/format.ts";
import { type Command, type Context, section, value } from "../shell/grammar.ts";
import { onOff, port } from "../shell/tokens.ts";

const command = section("config");

const MAX_FLUSH_CYCLES = 4;
/** The headers of TCP over IPv4, and one byte. */
const MIN_GSO_SIZE = 55;
const GSO_TYPES = "TCP/IPv4, UDP/IPv4, VxLAN with inner TCP/IPv4 packet, GRE with inner TCP/IPv4 packet";

function refuse(problem: string): never {
  throw new BurstlineError("EINVAL", problem);
}

function requireStopped({ forwarding }: Context, complaint: string): void {
  if (forwarding.running) throw new BurstlineError("EBUSY", complaint);
}

async function setGro(context: Context, one: Port, on: boolean): Promise<void> {
  requireStopped(context, "Before enable/disable GRO, please stop forwarding first");
  if (on === context.forwarding.settingsOf(one).gro)
    refuse(on ? `Port ${one.id} has enabled GRO. Please disable GRO first` : `Port ${one.id} has disabled GRO`);
  await context.forwarding.setPort(one, { gro: on });
}

async function setGroFlush(context: Context, cycles: number): Promise<void> {
  requireStopped(context, "Before change flush interval for GRO, please stop forwarding first.");
  const isValid = cycles >= 1 && cycles <= MAX_FLUSH_CYCLES;
  await context.forwarding.set({ groFlushCycles: isValid ? cycles : 1 });
  if (!isValid)
    refuse(`The flushing cycle be in the range of 1 to ${MAX_FLUSH_CYCLES}. Revert to the default value 1.`);
}

async function setGso(context: Context, one: Port, on: boolean): Promise<void> {
  requireStopped(context, `before ${on ? "enabling" : "disabling"} GSO, please stop forwarding first`);
  await context.forwarding.setPort(one, { gso: on });
}

async function setGsoSize(context: Context, size: number): Promise<void> {
  requireStopped(context, "Before setting GSO segsz, please first stop forwarding");
  if (size < MIN_GSO_SIZE) refuse(`gso_size should be larger than ${MIN_GSO_SIZE}. Please input a legal value`);
  await context.forwarding.set({ gsoSize: size });
}

export const groGsoCommands: Command[] = [
  command(["set port", port, "gro", onOff], "Have the csum engine join the TCP segments that a port receives", setGro),
  command(
    ["show port", port, "gro"],
    "Whether the csum engine joins a port's TCP segments",
    ({ forwarding }, one) => ({
      port: one.id,
      enabled: forwarding.settingsOf(one).gro,
      flushCycles: forwarding.settings.groFlushCycles,
    }),
    ({ port: id, enabled, flushCycles }) =>
      enabled
        ? lines(
            "GRO type: TCP/IPv4",
            `Max number of packets to perform GRO: ${flushCycles === 1 ? 128 : MAX_FLUSH_CYCLES * MAX_BURST}`,
            `Flushing cycles: ${flushCycles}`,
          )
        : `Port ${id} doesn't enable GRO.`,
  ),
  command(["set gro flush", value("cycles", uint({ max: 255 }))], "Join segments over 1 to 4 bursts", setGroFlush),
  command(["set port", port, "gso", onOff], "Have the csum engine cut up the long packets that a port sends", setGso),
  command(["set gso segsz", value("length", uint({ max: 65535 }))], "The longest frame that GSO makes", setGsoSize),
  command(
    ["show port", port, "gso"],
    "Whether the csum engine cuts up a port's long packets",
    ({ forwarding }, one) => ({
      port: one.id,
      enabled: forwarding.settingsOf(one).gso,
      size: forwarding.settings.gsoSize,
    }),
    ({ port: id, enabled, size }) =>
      enabled
        ? lines(`Max GSO'd packet size: ${size}B`, `Supported GSO types: ${GSO_TYPES}`)
        : `GSO is not enabled on Port ${id}`,
  ),
];
