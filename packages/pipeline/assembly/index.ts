// The kernels of a router and a capture, and the one that sorts a burst. src/kernels/kernels.ts says what each does.
export { writePacketBlocks } from "./capture";
export { passPlain, takeHops } from "./ipv4";
export { lookUpRoutes } from "./lpm";
export { sendCached } from "./next-hops";
export { sortBurst } from "./sort";
