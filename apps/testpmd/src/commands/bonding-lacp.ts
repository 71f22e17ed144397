import { BurstlineError } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import type { Bond, LacpConfig, LacpStatus } from "@burstline/pmd-bonding";
import { showLacp } from "../display/bonding-lacp.ts";
import { type Command, type Context, section } from "../shell/grammar.ts";
import { choice, port } from "../shell/tokens.ts";
import { onBond } from "./bonding.ts";

const command = section("ports");

const aggMode = choice<LacpConfig["aggMode"]>({ stable: "stable", bandwidth: "bandwidth", count: "count" });

function requireLacp(bond: Bond, one: Port): void {
  const { mode } = bond.status();
  if (mode !== "802.3ad") throw new BurstlineError("EINVAL", `Port ${one.id} is in ${mode} mode`);
}

function report(one: Port): Promise<LacpStatus & { readonly port: number }> {
  return onBond(one, "\tBonding mode is not mode 4", (bond) => {
    requireLacp(bond, one);
    return { ...bond.lacp(), port: one.id };
  });
}

function setLacp({ output }: Context, one: Port, what: string, lacp: Partial<LacpConfig>): Promise<void> {
  return onBond(one, `\t Failed to set ${what} for port = ${one.id}.`, async (bond) => {
    await bond.set({ lacp });
    const { mode } = bond.status();
    if (mode !== "802.3ad") output.warn(`${one.name}: ${what} has no effect in ${mode} mode`);
  });
}

/** DPDK needs such queues to speak LACP while the application is quiet. A bond of ours does that anyway. */
async function setDedicatedQueues({ output }: Context, one: Port, enable: boolean): Promise<void> {
  if (one.state === "started") throw new BurstlineError("EBUSY", `Please stop port ${one.id} first`);
  const failure = enable
    ? `Enabling dedicate queues for LACP control packets on port ${one.id} failed`
    : `Disabling dedicated queues for LACP control traffic on port ${one.id} failed`;
  await onBond(one, failure, (bond) => requireLacp(bond, one));
  if (!enable) return output.print("Dedicated queues for LACP control packets disabled");
  output.print("Dedicate queues for LACP control packets enabled");
  output.warn(
    `${one.name}: that has no effect here. LACP shares the ordinary queues, and runs whether or not they are used`,
  );
}

export const lacpCommands: Command[] = [
  section("display")(
    ["show bonding lacp info", port],
    "What each link of an 802.3ad bond has agreed with its partner",
    (_, one) => report(one),
    (status) => showLacp(status.port, status, "Slave"),
  ),
  command(
    ["set bonding agg_mode", port, aggMode],
    "How an 802.3ad bond chooses one group of links",
    (context, one, mode) => setLacp(context, one, "agg_mode", { aggMode: mode }),
  ),
  command(
    ["set bonding lacp dedicated_queues", port, choice({ enable: true, disable: false })],
    "No effect: LACP needs no queues of its own here",
    setDedicatedQueues,
  ),
];
