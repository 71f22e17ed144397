import type { FeatureKind } from "../feature.ts";
import { controlFrames } from "./control-frames.ts";

export const transmitFeatures: readonly FeatureKind[] = [controlFrames];
