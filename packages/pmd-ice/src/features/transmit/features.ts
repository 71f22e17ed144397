import type { FeatureKind } from "../feature.ts";
import { balancing } from "./balancing.ts";
import { controlFrames } from "./control-frames.ts";

export const transmitFeatures: readonly FeatureKind[] = [balancing, controlFrames];
