import type { FeatureKind } from "../feature.ts";

export const transmitFeatures: readonly FeatureKind[] = [];
