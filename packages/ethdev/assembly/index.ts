// The kernels of flow rules in software. src/software/flow/kernels.ts says what each does.
export { fillRows } from "./headers";
export { keepPlain, prefetched } from "./plain-frames";
export { conclude, lookUp } from "./rules";
