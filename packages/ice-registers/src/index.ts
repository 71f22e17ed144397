export { AdminFlag, Capability, Opcode, ReturnCode } from "./admin-queue.ts";
export { DeviceId, INTEL_VENDOR_ID } from "./device-ids.ts";
export { DUMP_CLUSTERS, EQUALIZER, LOG_MODULES, LogLevel, MODEL_MARK } from "./diagnostics.ts";
export { Field } from "./fields.ts";
export { HealthCode } from "./health.ts";
export { PACKET_KINDS, type PacketKind, Ptype } from "./packet-types.ts";
export { KEY_FLAGS, PacketFlag, Protocol, UdpPort } from "./protocols.ts";
export { Register } from "./registers.ts";
export { VF_DEVICE_ID, VfField, VfRegister, VfResetState } from "./vf-registers.ts";
export {
  DcfVlan,
  HashEnableBit,
  MailboxOpcode,
  VirtchnlCap,
  VirtchnlEvent,
  VirtchnlOp,
  VirtchnlPtp,
  VirtchnlQos,
  VirtchnlStatus,
  VirtchnlVlan,
} from "./virtchnl.ts";
export {
  VirtchnlAction,
  VirtchnlFdirStatus,
  VirtchnlHeader,
  type VirtchnlHeaderName,
  VirtchnlLayout,
  VirtchnlRssAlgorithm,
} from "./virtchnl-rules.ts";
