import type { MacAddress } from "@burstline/config";
import type { BondMember } from "../member.ts";
import type { LacpConfig } from "./config.ts";

/** What LACP reads of its bond. */
export interface LacpHost {
  readonly name: string;
  readonly address: MacAddress;
  readonly present: readonly BondMember[];
  readonly lacpConfig: LacpConfig;
}
