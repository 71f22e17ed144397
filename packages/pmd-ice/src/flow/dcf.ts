// The DCF's flow rules, which are all the switch's.
import { type CheckedRule, type FlowEngine, FlowError } from "@burstline/ethdev";
import type { Commands } from "../card/resources.ts";
import type { DdpPackage } from "../ddp/package.ts";
import { Actions } from "./actions.ts";
import { Match } from "./match.ts";
import { RuleList, type RulePlan } from "./rule-list.ts";
import { DCF_FLOWS } from "./support.ts";
import { SwitchEngine, TOP_PRIORITY } from "./switch-engine.ts";
import { TunnelPorts } from "./tunnel-ports.ts";

export interface Dcf {
  readonly admin: Commands;
  readonly ddp: DdpPackage;
  readonly doubleVlan: boolean;
  readonly pf: number;
  readonly port: number;
  readonly ownVsi: number;
  vsiOfVf(id: number): number | undefined;
}

export interface DcfFlows extends FlowEngine {
  /** Programs every rule again, after a reset has ended them. */
  restore(): Promise<void>;
}

/**
 * It reads the members of `dcf` anew after each reset. `inTurn` runs its work when nothing else is being done to the
 * function, and rejects with ENODEV once that has gone.
 */
export function dcfFlows(dcf: Dcf, inTurn: <T>(work: () => Promise<T>) => Promise<T>): DcfFlows {
  // The DCF may not read the NVM's version, so it finds out by trying whether recipes take subscribers.
  const freshEngine = (): SwitchEngine =>
    new SwitchEngine(dcf.admin, dcf.port, dcf.ddp, new TunnelPorts(dcf.admin, dcf.pf, dcf.ddp.tunnelEntries), true);
  let engine = freshEngine();

  const rules = new RuleList(({ priority, pattern, actions }: CheckedRule): RulePlan => {
    if (priority >= TOP_PRIORITY)
      throw new FlowError("EINVAL", { part: "priority" }, `the switch has priorities 0 to ${TOP_PRIORITY - 1}`);
    const match = new Match(pattern, dcf.doubleVlan);
    const fate = new Actions(actions, ({ id, original }) => (original ? dcf.ownVsi : dcf.vsiOfVf(id)));
    const placements = [engine.place(match, fate, TOP_PRIORITY - priority)];
    return { name: `${priority} ${match.name}`, exclusive: true, placements };
  });

  return {
    support: DCF_FLOWS,
    validate: (rule) => inTurn(async () => void rules.check(rule)),
    create: (rule) => inTurn(() => rules.add(rule, inTurn)),
    restore() {
      engine = freshEngine();
      return rules.restore();
    },
  };
}
