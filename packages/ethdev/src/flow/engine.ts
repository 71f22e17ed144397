import type { FlowItemType } from "./items.ts";
import type { CheckedRule, FlowActionType } from "./rule.ts";

export interface FlowSupport<Item = FlowItemType, Action = FlowActionType> {
  readonly items: readonly Item[];
  readonly actions: readonly Action[];
  /** It can match `has_vlan`, `has_more_vlan` and `has_frag_ext`. */
  readonly flags?: boolean;
}

export interface FlowCount {
  readonly hits: number;
  /** Undefined where only packets are counted. */
  readonly bytes?: number;
}

/** A rule that is in force. */
export interface InstalledFlow {
  /** Totals since it was made. Asked only of a rule with a count action. */
  count?(): FlowCount;
  destroy(): void | Promise<void>;
}

/**
 * A driver's side of flow rules. It gets only rules within its `support` whose queues exist, one call at a time, and
 * refuses with a `FlowError`. Rules outlast a stop and a reset. The port destroys them all before it closes the device,
 * even one that has been removed.
 */
export interface FlowEngine {
  // biome-ignore lint/suspicious/noExplicitAny: the names grow with releases, and older programs must go on compiling
  readonly support: FlowSupport<any, any>;
  /** Refuses all that `create` would, and changes nothing. */
  validate(rule: CheckedRule): void | Promise<void>;
  create(rule: CheckedRule): InstalledFlow | Promise<InstalledFlow>;
  /** While it is on, only the packets that a rule gives a queue are received. */
  isolate?(isolated: boolean): void | Promise<void>;
}
