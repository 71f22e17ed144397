// The library's stages, for lcores to import. Users get them as nodes, from the functions in the index.
export * from "./routing-stages.ts";
export * from "./traffic-stages.ts";
