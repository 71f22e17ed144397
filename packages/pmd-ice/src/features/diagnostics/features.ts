import type { FeatureKind } from "../feature.ts";

export const diagnosticFeatures: readonly FeatureKind[] = [];
