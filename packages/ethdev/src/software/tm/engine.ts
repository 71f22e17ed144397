import type { TmEngine } from "../../tm/engine.ts";
import { unsupported } from "../../tm/tm-error.ts";
import { SOFTWARE_TM, softwareLevel } from "./capabilities.ts";

/** Traffic management for a port whose device has no scheduler. */
export class SoftwareTm implements TmEngine {
  readonly capabilities = SOFTWARE_TM;
  readonly level = softwareLevel;

  commit(): void {
    throw unsupported("unspecified", "traffic management");
  }
}
