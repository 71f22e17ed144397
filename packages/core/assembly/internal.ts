// For the kernels of this project's own packages. It may change in any release.
export { SchedFlag } from "../src/layouts/mbuf";
export { copy } from "./bytes";
export { acquire } from "./ordering";
export { destinationOf, Frame, frameOf, isPlain } from "./plain-ipv4";
