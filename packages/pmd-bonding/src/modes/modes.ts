import type { BondingMode, BondView, Mode } from "../mode.ts";
import { activeBackup } from "./active-backup.ts";
import { alb, tlb } from "./adaptive.ts";
import { ieee8023ad } from "./ieee8023ad.ts";
import { balance, broadcast, roundRobin } from "./spreading.ts";

export const MODES: Record<BondingMode, (bond: BondView) => Mode> = {
  "round-robin": roundRobin,
  "active-backup": activeBackup,
  balance,
  broadcast,
  "802.3ad": ieee8023ad,
  tlb,
  alb,
};
