import { BurstlineError } from "@burstline/config";
import type { BondingMode, BondView, Mode } from "../mode.ts";
import { activeBackup } from "./active-backup.ts";
import { ieee8023ad } from "./ieee8023ad.ts";
import { balance, broadcast, roundRobin } from "./spreading.ts";

function lacking(): never {
  throw new BurstlineError("ENOTSUP", "this mode is not supported");
}

export const MODES: Record<BondingMode, (bond: BondView) => Mode> = {
  "round-robin": roundRobin,
  "active-backup": activeBackup,
  balance,
  broadcast,
  "802.3ad": ieee8023ad,
  tlb: lacking,
  alb: lacking,
};
