import type { FeatureKind } from "../feature.ts";

export const dcbFeatures: readonly FeatureKind[] = [];
