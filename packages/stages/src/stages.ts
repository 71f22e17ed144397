// The library's stages, for lcores to import. Users get them as nodes, from the functions in the index.

export { captureStage } from "./capture/capture.ts";
export { filterStage } from "./filter/filter.ts";
export { distributeStage } from "./flow/distribute.ts";
export { mergeStage } from "./flow/merge.ts";
export { mirrorStage } from "./flow/mirror.ts";
export { reassembleStage } from "./reassembly/reassemble.ts";
export { answerArpStage } from "./routing/arp/answer.ts";
export { resolveArpStage } from "./routing/arp/resolve.ts";
export { checkIpv4Stage } from "./routing/check-ipv4.ts";
export { answerEchoStage } from "./routing/echo.ts";
export { icmpErrorStage } from "./routing/icmp-error.ts";
export { decrementTtlStage } from "./routing/ttl.ts";
export { groStage, patientGroStage } from "./segments/gro.ts";
export { gsoStage } from "./segments/gso.ts";
export { dropStage } from "./traffic/drop.ts";
export { faultsStage } from "./traffic/faults.ts";
export { meterStage } from "./traffic/meter.ts";
export { policeStage } from "./traffic/police.ts";
export { vlanPopStage, vlanPushStage } from "./traffic/vlan.ts";
export { vxlanDecapStage } from "./traffic/vxlan-decap.ts";
export { vxlanEncapStage } from "./traffic/vxlan-encap.ts";
