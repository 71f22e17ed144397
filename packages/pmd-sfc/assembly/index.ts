// src/queues/kernels.ts says what each kernel does, and the plain queues are their twins.
export { arm, deliver, deliverSuper } from "./rx";
export { describe, lastSent, push } from "./tx";
