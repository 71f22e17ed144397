import { type CheckedRule, type FlowEngine, FlowError, type InstalledFlow } from "@burstline/ethdev";
import type { PortLogs } from "../logs.ts";
import { CommandError } from "../mcdi/command-error.ts";
import { fieldsOf, keyOf, type MatchSupport } from "../steering/match.ts";
import type { Rule, Steering } from "../steering/steering.ts";
import { NO_TUNNELS } from "../steering/tunnel-ports.ts";
import { type ActionContext, fateOf } from "./actions.ts";
import { cover } from "./cover.ts";
import { matchFor } from "./pattern.ts";
import { FLOW_SUPPORT } from "./support.ts";

/** What the rules need of their port, as it is now. */
export interface FlowHost extends ActionContext {
  readonly supports: MatchSupport;
  readonly logs: PortLogs;
  /** Undefined while the port is stopped. */
  readonly steering: Steering | undefined;
  operate<T>(operation: () => Promise<T>): Promise<T>;
  /** Takes the port's own filters away, or brings them back. */
  isolate(isolated: boolean): Promise<void>;
}

/** Flow rules as MCDI filters. The card has them only while the port is started. */
export class SfcFlows implements FlowEngine {
  readonly support = FLOW_SUPPORT;
  readonly rules = new Set<Rule>();
  private readonly host: FlowHost;
  private readonly taken = new Set<string>();

  constructor(host: FlowHost) {
    this.host = host;
  }

  get marks(): boolean {
    return [...this.rules].some(({ mark }) => mark !== undefined);
  }

  /** Only the card knows whether it has room. */
  validate(checked: CheckedRule): Promise<void> {
    return this.host.operate(async () => {
      const rule = this.translate(checked);
      await this.install(rule);
      await this.host.steering?.remove(rule);
    });
  }

  create(checked: CheckedRule): Promise<InstalledFlow> {
    return this.host.operate(async () => {
      const rule = this.translate(checked);
      await this.install(rule);
      this.rules.add(rule);
      for (const match of rule.matches) this.taken.add(keyOf(match));
      this.advise(checked, rule);
      return { destroy: () => this.destroy(rule) };
    });
  }

  isolate(isolated: boolean): Promise<void> {
    return this.host.operate(() => this.host.isolate(isolated));
  }

  private translate({ priority, pattern, actions }: CheckedRule): Rule {
    const { info, supports } = this.host;
    if (priority !== 0)
      throw new FlowError("ENOTSUP", { part: "priority" }, "the card has no priorities: the most specific filter wins");
    const match = matchFor(pattern);
    if (match.tunnel && !info.has("VXLAN_NVGRE")) {
      const index = pattern.findIndex(({ type }) => type === match.tunnel);
      throw FlowError.ofItem("ENOTSUP", pattern, index, NO_TUNNELS);
    }
    const matches = cover(match, supports);
    if (!matches) {
      const fields = fieldsOf(match).join(", ").toLowerCase() || "everything";
      throw new FlowError("ENOTSUP", { part: "pattern" }, `the card's firmware has no filter for just ${fields}`);
    }
    if (matches.some((each) => this.taken.has(keyOf(each))))
      throw new FlowError("EEXIST", { part: "pattern" }, "another rule has this pattern, or a case of it");
    return { matches, ...fateOf(actions, this.host) };
  }

  private async install(rule: Rule): Promise<void> {
    await this.host.steering?.add(rule).catch((error) => {
      throw error instanceof CommandError ? new FlowError(error.code, { part: "rule" }, error.message) : error;
    });
  }

  private advise({ actions }: CheckedRule, { matches: [{ tunnel }], queue }: Rule): void {
    const { settings, logs } = this.host;
    if (tunnel && tunnel !== "nvgre" && !settings.udpTunnelPorts.some(({ type }) => type === tunnel))
      logs.notice(`the rule has no effect until the port has a UDP tunnel port for ${tunnel}`);
    if (queue === undefined && !actions.some(({ type }) => type === "drop"))
      logs.notice("the rule names no queue, so it drops its packets");
  }

  private destroy(rule: Rule): Promise<void> {
    const forget = (): void => {
      if (this.rules.delete(rule)) for (const match of rule.matches) this.taken.delete(keyOf(match));
    };
    return this.host
      .operate(async () => {
        await this.host.steering?.remove(rule);
        forget();
      })
      .catch((error) => {
        if (error.code !== "ENODEV") throw error;
        forget();
      });
  }
}
