// For the authors of drivers.

export { pseudoHeaderSum } from "./headers/pseudo-header.ts";
export { loadKernels } from "./kernels/kernels.ts";
export { loadLazily } from "./limits/loading.ts";
export { startThread } from "./limits/threads.ts";
export { headerOffsets } from "./mbuf/offload.ts";
export { setExtent } from "./mbuf/surgery.ts";
export { moveBuffers } from "./mempool/mempool.ts";
export { spans } from "./mempool/spans.ts";
export { type Leftover, pipes } from "./output/pipes.ts";
export { Deadline, setDeadline } from "./time/deadline.ts";
