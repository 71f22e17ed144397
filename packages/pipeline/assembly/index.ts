// The kernels of a router. src/kernels/kernels.ts says what each does.
export { passPlain, takeHops } from "./ipv4";
export { lookUpRoutes } from "./lpm";
export { sendCached } from "./next-hops";
