import type { FeatureKind } from "../feature.ts";
import { dcb } from "./dcb.ts";
import { flowControl } from "./flow-control.ts";

export const dcbFeatures: readonly FeatureKind[] = [flowControl, dcb];
