import { BurstlineError } from "@burstline/config";
import { loadLazily } from "@burstline/core/kit";
import type { Port } from "@burstline/ethdev";
import type { Failover, FailsafeStatus, SubDeviceStatus } from "@burstline/failsafe";
import { left, lines, STARS } from "../display/format.ts";
import { type Command, section } from "../shell/grammar.ts";
import { port } from "../shell/tokens.ts";

type Report = FailsafeStatus & { readonly port: number };

async function report(one: Port): Promise<Report> {
  const status = (await loadLazily("the driver net_failsafe", () => import("@burstline/failsafe")))
    .failsafeOf(one)
    ?.status();
  if (!status)
    throw new BurstlineError("EINVAL", `Port ${one.id} is not a fail-safe port: its driver is ${one.driverName}`);
  return { ...status, port: one.id };
}

function showSubDevice({ index, definition, name, state, linkUp, lastError }: SubDeviceStatus): string {
  return lines(
    `Sub-device ${index}: ${definition}`,
    `  State: ${state}`,
    state !== "absent" && [`  Device name: ${name}`, `  Link status: ${linkUp ? "up" : "down"}`],
    `  Last error: ${lastError ?? "none"}`,
  );
}

const showFailover = ({ time, from, to, reason }: Failover): string =>
  `  ${time.toISOString()} ${from ?? "none"} -> ${to ?? "none"} (${reason})`;

function show({ port: id, failover, failbackDelay, subDevices, failovers, history }: Report): string {
  return lines(
    `\n${STARS} Fail-safe port ${left(id, 2)} ${STARS}`,
    `Fails over on: ${failover === "link" ? "removal, link down" : "removal"}`,
    `Failback delay: ${failbackDelay} ms`,
    subDevices.map(showSubDevice),
    `Fail-overs: ${failovers}`,
    history.map(showFailover),
  );
}

export const failsafeCommands: Command[] = [
  section("display")(
    ["show failsafe", port],
    "A fail-safe port's sub-devices, and its fail-overs so far",
    (_, one) => report(one),
    show,
  ),
];
