export { allowedCpus, pinLcore, pinThread } from "./affinity.ts";
export { isLinux } from "./libc.ts";
export { adviseHugePages, mapIntoArena, type Range, unmapFromArena } from "./memory.ts";
