// For the authors of cards' drivers, beside `definePciDriver` and the types of the main entry.

export { findCapability, findExtendedCapability, setBusMaster } from "@burstline/pci-function";
export { type BitField, packFields } from "./kit/bit-fields.ts";
export { BusAddresses } from "./kit/bus-addresses.ts";
export { type CardTxArgs, CardTxQueue, type TxLimits } from "./kit/card-tx-queue.ts";
export { DescriptorRing, TxDescriptorRing } from "./kit/descriptor-ring.ts";
export { type DeviceParts, RecoveringDevice } from "./kit/recovering-device.ts";
export { Registers } from "./kit/registers.ts";
export { ResetError } from "./kit/reset-error.ts";
export { type QueueRing, RingSet, type TxQueueRing } from "./kit/ring-set.ts";
export { type InterruptSwitch, RxInterrupt } from "./kit/rx-interrupt.ts";
export { RxReassembler } from "./kit/rx-reassembler.ts";
export { txHeaders } from "./kit/tx-headers.ts";
export type { TxSlots } from "./kit/tx-slots.ts";
