export { type Choice, DATAPATH_TABLE, Datapaths } from "./datapaths.ts";
export { SfcRings } from "./ring-set.ts";
