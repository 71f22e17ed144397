// For this project's own packages. It may change in any release.

export { loadKernels } from "./kernels/kernels.ts";
export { sheltered } from "./lcore/shelter.ts";
export { writeNow } from "./log/output.ts";
export { spans } from "./mbuf/spans.ts";
