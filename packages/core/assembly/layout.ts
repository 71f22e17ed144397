// What the kernels of a driver import, as "@burstline/core/assembly/layout".
export { MbufField, MbufShape } from "../src/layouts/mbuf";
