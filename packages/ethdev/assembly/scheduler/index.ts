// The software scheduler. src/software/tm/kernels.ts says what each export does.
import { Lane } from "./scheduler";

export { evict } from "./admit";
export * from "./build";
export { exchange, planWake } from "./exchange";
export { collect } from "./serve";

export const CLOCK: i32 = offsetof<Lane>("clock");
export const WAKE_AT: i32 = offsetof<Lane>("wakeAt");
export const TABLE: i32 = offsetof<Lane>("table");
export const READY: i32 = offsetof<Lane>("ready");
export const HELD: i32 = offsetof<Lane>("held");
export const SHAPED: i32 = offsetof<Lane>("shaped");
