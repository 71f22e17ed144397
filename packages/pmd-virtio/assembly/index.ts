// The kernels of both halves of a ring.
export { findFrames, giveFrames, takeFrames } from "./device";
