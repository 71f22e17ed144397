// src/ring/driver/kernels.ts says what each kernel does, and the plain paths of src/net's queues are their twins.
export { driverDeliver, driverFind } from "./rx";
export { driverReclaim, driverSend } from "./tx";
