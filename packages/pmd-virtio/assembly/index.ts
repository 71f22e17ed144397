// The kernels of both halves of a ring.
export { findFrames, giveFrames, takeFrames } from "./device";
export { driverDeliver, driverFind, driverReclaim, driverSend } from "./driver/index";
