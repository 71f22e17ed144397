import type { ErrorCode } from "@burstline/config";
import { FlowError, type FlowFault } from "../flow-error.ts";

/** An item or an action. */
export type Place = Extract<FlowFault, { index: number }>;

/** What the parser has to say of a rule whose syntax is right. */
export class Remarks {
  readonly refusals: FlowError[] = [];
  readonly warnings: string[] = [];

  refuse(fault: FlowFault, reason: string, code: ErrorCode = "ENOTSUP"): void {
    this.refusals.push(new FlowError(code, fault, reason));
  }

  warn({ part, index, type }: Place, warning: string): void {
    this.warnings.push(`${part} ${index + 1} (${type}): ${warning}`);
  }
}
