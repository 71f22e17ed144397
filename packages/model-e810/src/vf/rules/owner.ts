import type { Port } from "../../link/port.ts";
import type { Pipeline } from "../../package/pipeline.ts";
import type { PfDriver } from "../pf-drivers.ts";
import type { VfPolicy } from "../policy.ts";

/** What its rules need to know of a VF. */
export interface RuleOwner {
  readonly id: number;
  readonly policy: VfPolicy;
  readonly device: {
    readonly pipeline: Pipeline;
    readonly port: Port;
    readonly host: { readonly driver: PfDriver };
  };
}
