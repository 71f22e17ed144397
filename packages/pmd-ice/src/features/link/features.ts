import type { FeatureKind } from "../feature.ts";

export const linkFeatures: readonly FeatureKind[] = [];
