import { Agent } from "../lacp/agent.ts";
import { SLOW_PROTOCOLS_ADDRESS } from "../lacp/pdu.ts";
import type { BondView, Mode } from "../mode.ts";
import { queueRecipe } from "../recipes.ts";

/** Mode 4. As in DPDK, a member is active if it has a link, whether or not LACP lets it carry traffic. */
export function ieee8023ad(bond: BondView): Mode {
  let agent: Agent | undefined;
  return {
    settingsFor(_, settings) {
      if (!settings.multicastAddresses) return settings;
      return {
        ...settings,
        multicastAddresses: [...new Set([...settings.multicastAddresses, SLOW_PROTOCOLS_ADDRESS])],
      };
    },
    start(setup) {
      agent = new Agent(bond, setup);
    },
    async stop() {
      const stopping = agent;
      agent = undefined;
      await stopping?.stop();
    },
    select: () => agent?.update(),
    withdraw: async (member) => agent?.withdraw(member),
    lacpMembers: () => agent?.status() ?? [],
    rxQueue: ({ id }, use) => queueRecipe("lacpRx", (agent as Agent).transport.rxArgs(id, use)),
    txQueue({ id }, use) {
      const { transport } = agent as Agent;
      // With gates, LACP starts and stops a member's traffic without any queue being made again.
      const queues = bond.bySlot(bond.active, (member) =>
        queueRecipe("gatedTx", { inner: member.lent.txQueue(id, use), gate: transport.mailboxOf(member).gate }),
      );
      const spread = queueRecipe("balanceTx", { queues, workspace: bond.workspace(id), policy: bond.xmitPolicy });
      return queueRecipe("lacpTx", { ...transport.courierArgs(id, use), spread, minded: transport.mindedBy(id) });
    },
  };
}
