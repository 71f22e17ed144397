import type { FeatureKind } from "../feature.ts";
import { debugDump } from "./debug-dump.ts";
import { firmwareLog } from "./firmware-log.ts";
import { phyStatistics } from "./phy-statistics.ts";

export const diagnosticFeatures: readonly FeatureKind[] = [firmwareLog, debugDump, phyStatistics];
