export { capture } from "./capture/capture.ts";
export { CaptureFile } from "./capture/capture-file.ts";
export { branch, filter } from "./filter/filter.ts";
export { drop } from "./traffic/drop.ts";
export { faults } from "./traffic/faults.ts";
export { police } from "./traffic/police.ts";
export { vlanPop, vlanPush } from "./traffic/vlan.ts";
export { vxlanDecap } from "./traffic/vxlan-decap.ts";
export { vxlanEncap } from "./traffic/vxlan-encap.ts";
