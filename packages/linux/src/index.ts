export { allowedCpus, pinLcore, pinThread } from "./affinity.ts";
export { adviseHugePages } from "./huge-pages.ts";
export { isLinux } from "./libc.ts";
