import type { MacAddress } from "@burstline/config";
import { Agent } from "../lacp/agent.ts";
import { SLOW_PROTOCOLS_ADDRESS } from "../lacp/pdu.ts";
import { type BondMember, NO_ADDRESS } from "../member.ts";
import type { BondView, Mode } from "../mode.ts";
import { queueRecipe } from "../recipes.ts";

/** Mode 4. As in DPDK, a member is active if it has a link, whether or not LACP lets it carry traffic. */
export function ieee8023ad(bond: BondView): Mode {
  let agent: Agent | undefined;
  // Each link's LACPDUs should come from an address of its own, so a member takes the bond's as a further one if it can.
  const addressOf = ({ lent, ownAddress }: BondMember): MacAddress =>
    lent.capabilities.maxMacAddresses > 1 ? ownAddress : bond.address;
  return {
    addressOf,
    settingsFor(member, settings) {
      const { extraMacAddresses: unicast, multicastAddresses: groups } = settings;
      const isFurther = (mac: MacAddress): boolean => mac !== addressOf(member) && mac !== NO_ADDRESS;
      return {
        ...settings,
        ...(unicast && { extraMacAddresses: [...new Set([...unicast, bond.address])].filter(isFurther) }),
        ...(groups && { multicastAddresses: [...new Set([...groups, SLOW_PROTOCOLS_ADDRESS])] }),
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
