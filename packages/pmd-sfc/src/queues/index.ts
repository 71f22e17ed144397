export { type Choice, Datapaths } from "./datapaths.ts";
export { SfcRings } from "./ring-set.ts";
