// The SIMD kernels. src/kernels/contract.ts says what each does.
export { copyIn, copyOut, drain, markReceived, stamp, sumLengths, swapMacs } from "./burst";
export { copy, sum, toeplitz } from "./bytes";
export { fillChecksums, swapFlows } from "./headers";
export { poolAllocate, poolGather, poolPut, poolRecycle, poolReturn, poolTake } from "./mempool";
export { setPassage } from "./ordering";
export { ringDequeue, ringEnqueue } from "./ring";
