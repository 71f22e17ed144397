// For this project's own packages. It may change in any release.

export { BurstSizes } from "./graph/burst-sizes.ts";
export { addCounters } from "./graph/counters.ts";
export { registerStages } from "./stage/load.ts";
export { countDropped } from "./stage/stage-burst.ts";
