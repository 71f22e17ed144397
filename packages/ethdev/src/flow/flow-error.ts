import { BurstlineError, type ErrorCode } from "@burstline/config";

/** What is at fault: an item or an action by its position, or a part of the rule as a whole. */
export type FlowFault =
  | { readonly part: "item" | "action"; readonly index: number; readonly type: string }
  | {
      readonly part: "priority" | "pattern" | "actions" | "rule";
      /** Of a rule in text, the one of DPDK's attributes that no port here can honour. */
      readonly attribute?: "group" | "ingress" | "egress" | "transfer";
    };

/** A refused rule. The message names the fault and gives the reason. */
export class FlowError extends BurstlineError {
  override readonly name = "FlowError";
  readonly fault: FlowFault;

  constructor(code: ErrorCode, fault: FlowFault, reason: string) {
    super(code, "index" in fault ? `${fault.part} ${fault.index + 1} (${fault.type}): ${reason}` : reason);
    this.fault = fault;
  }

  static ofItem(code: ErrorCode, pattern: readonly { type: string }[], index: number, reason: string): FlowError {
    return new FlowError(code, { part: "item", index, type: pattern[index].type }, reason);
  }

  static ofAction(code: ErrorCode, actions: readonly { type: string }[], index: number, reason: string): FlowError {
    return new FlowError(code, { part: "action", index, type: actions[index].type }, reason);
  }
}
