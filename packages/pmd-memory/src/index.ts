export { nullDriver } from "./null.ts";
export { ringDriver } from "./ring.ts";
