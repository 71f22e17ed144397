// A refusal in the form that DPDK prints, which scripts look for.

import { BurstlineError, type ErrorCode } from "@burstline/config";
import { FlowError, type FlowFault } from "@burstline/ethdev";
import { rewording, STRERROR } from "../rewording.ts";

/** The values of rte_flow_error_type, and testpmd's words for them. */
const CAUSES = {
  rule: "1 (cause unspecified)",
  group: "3 (group field)",
  priority: "4 (priority field)",
  ingress: "5 (ingress field)",
  egress: "6 (egress field)",
  transfer: "7 (transfer field)",
  pattern: "9 (pattern length)",
  item: "13 (specific pattern item)",
  actions: "14 (number of actions)",
  action: "16 (specific action)",
};

export function complaint(cause: keyof typeof CAUSES, reason: string, code: ErrorCode = "ENOTSUP"): BurstlineError {
  const heading = `port_flow_complain(): Caught PMD error type ${CAUSES[cause]}`;
  return new BurstlineError(code, `${heading}: ${reason}: ${STRERROR[code]}`);
}

function asComplaint(error: BurstlineError): BurstlineError {
  const fault: FlowFault = error instanceof FlowError ? error.fault : { part: "rule" };
  return complaint("index" in fault ? fault.part : (fault.attribute ?? fault.part), error.message, error.code);
}

export const complaining = <T>(action: () => T | Promise<T>): Promise<T> => rewording(asComplaint, action);
