import { LogType } from "@burstline/core";

export const log = new LogType("pmd.net.bonding");
