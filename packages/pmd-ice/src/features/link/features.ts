import type { FeatureKind } from "../feature.ts";
import { health } from "./health.ts";
import { link } from "./link.ts";
import { slot } from "./slot.ts";
import { temperature } from "./temperature.ts";

export const linkFeatures: readonly FeatureKind[] = [link, temperature, slot, health];
