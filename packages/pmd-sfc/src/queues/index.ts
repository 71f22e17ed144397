export { type DatapathChoice, Datapaths } from "./datapaths.ts";
export { SfcRings } from "./ring-set.ts";
