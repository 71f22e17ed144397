// The DCF's flow rules, which are all the switch's.
import { type CheckedRule, type FlowEngine, FlowError, type PortSettings, type Probe } from "@burstline/ethdev";
import type { Commands } from "../card/resources.ts";
import type { DdpPackage } from "../ddp/package.ts";
import { Actions, type ToFunction } from "./actions.ts";
import { Match } from "./match.ts";
import { RuleList, type RulePlan } from "./rule-list.ts";
import { DCF_FLOWS } from "./support.ts";
import { SwitchEngine, TOP_PRIORITY } from "./switch-engine.ts";
import { TunnelPorts } from "./tunnel-ports.ts";

/** Only this VF can be the DCF. */
export const DCF_ID = 0;

export interface Dcf {
  readonly admin: Commands;
  readonly ddp: DdpPackage;
  readonly doubleVlan: boolean;
  readonly pf: number;
  readonly port: number;
  vsiOfVf(id: number): number | undefined;
}

export interface DcfFlows extends FlowEngine {
  /** Its rules share them with the user. */
  setTunnelPorts(ports: PortSettings["udpTunnelPorts"]): Promise<void>;
  /** Programs every rule again, after a reset has ended them. */
  restore(ports: PortSettings["udpTunnelPorts"]): Promise<void>;
}

/**
 * It reads the members of `dcf` anew after each reset. `inTurn` runs its work when nothing else is being done to the
 * function, and rejects with ENODEV once that has gone.
 */
export function dcfFlows(
  dcf: Dcf,
  { name, ports }: Pick<Probe<unknown>, "name" | "ports">,
  inTurn: <T>(work: () => Promise<T>) => Promise<T>,
): DcfFlows {
  const freshPorts = (): TunnelPorts => new TunnelPorts(dcf.admin, dcf.pf, dcf.ddp.tunnelEntries);
  let tunnelPorts = freshPorts();
  // The DCF may not read the NVM's version, so it finds out by trying whether recipes take subscribers.
  const freshEngine = (): SwitchEngine => new SwitchEngine(dcf.admin, dcf.port, dcf.ddp, tunnelPorts, true);
  let engine = freshEngine();

  /** A rule keeps its VF when the port that named it has been closed. */
  const represented = new WeakMap<ToFunction, number>();

  /** See `ice_switch_parse_dcf_action`. */
  function vfOf(action: ToFunction, refuse: (reason: string) => never): number {
    if (action.type === "vf") return action.original ? DCF_ID : action.id;
    const port = ports.get(action.port);
    if (action.type === "port_representor")
      return port?.name === name ? DCF_ID : refuse(`it must name the DCF's own port, ${ports.get(name)?.id}`);
    const id = represented.get(action) ?? (port?.switchInfo?.name === name ? port.switchInfo.portId : undefined);
    if (id === undefined) refuse(`port ${action.port} is not one that the DCF's representor argument has made`);
    represented.set(action, id);
    return id;
  }

  const rules = new RuleList(({ priority, pattern, actions }: CheckedRule): RulePlan => {
    if (priority >= TOP_PRIORITY)
      throw new FlowError("EINVAL", { part: "priority" }, `the switch has priorities 0 to ${TOP_PRIORITY - 1}`);
    const match = new Match(pattern, { doubleVlan: dcf.doubleVlan, packetTypes: dcf.ddp.packetTypes });
    tunnelPorts.adopt(match, pattern);
    const fate = new Actions(actions, (action, refuse) => {
      const id = vfOf(action, refuse);
      return dcf.vsiOfVf(id) ?? refuse(`the card has no VF ${id}`);
    });
    const placements = [engine.place(match, fate, TOP_PRIORITY - priority)];
    return { name: `${priority} ${match.name}`, exclusive: true, placements };
  });

  return {
    support: DCF_FLOWS,
    validate: (rule) => inTurn(async () => void rules.check(rule)),
    create: (rule) => inTurn(() => rules.add(rule, inTurn)),
    setTunnelPorts: (wanted) => tunnelPorts.set(wanted),
    async restore(added) {
      tunnelPorts = freshPorts();
      engine = freshEngine();
      await tunnelPorts.set(added);
      await rules.restore();
    },
  };
}
