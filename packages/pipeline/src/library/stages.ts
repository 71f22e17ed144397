// The library's stages, for lcores to import. Users get them as nodes, from the functions in the index.
export { distributeStage } from "./flow/distribute.ts";
export { mergeStage } from "./flow/merge.ts";
export { mirrorStage } from "./flow/mirror.ts";
export * from "./routing-stages.ts";
export * from "./traffic-stages.ts";
