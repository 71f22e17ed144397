export { captureStage } from "./capture/capture.ts";
export { filterStage } from "./filter/filter.ts";
export { dropStage } from "./traffic/drop.ts";
export { faultsStage } from "./traffic/faults.ts";
export { policeStage } from "./traffic/police.ts";
export { vlanPopStage, vlanPushStage } from "./traffic/vlan.ts";
export { vxlanDecapStage } from "./traffic/vxlan-decap.ts";
export { vxlanEncapStage } from "./traffic/vxlan-encap.ts";
