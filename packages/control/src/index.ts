export { type GraphEntry, graphAsMermaid, graphAsText, graphOf } from "./graph/graph.ts";
export * from "./observer-exports.ts";
export * from "./service-exports.ts";
export type { PlaneView, Shell, Target } from "./target.ts";
