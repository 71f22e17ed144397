// The kernels of a router and a capture. src/kernels.ts says what each does.
export { writePacketBlocks } from "./capture";
export { passPlain, takeHops } from "./ipv4";
export { sendCached } from "./next-hops";
