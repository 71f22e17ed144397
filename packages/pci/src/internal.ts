// For this project's own packages. It may change in any release.

export { type ExpressLink, expressLink, serialNumber } from "./bus/config-space.ts";
export type { ForeignHost } from "./emulation/slot-memory.ts";
export { CardTx, type CardTxArgs } from "./kit/card-tx.ts";
export { DescriptorRing, TxDescriptorRing } from "./kit/descriptor-ring.ts";
export { FrameJoiner } from "./kit/frame-joiner.ts";
export { Interruption } from "./kit/interruption.ts";
export { standInQueue } from "./kit/recipes.ts";
export { type DeviceParts, RecoveringDevice } from "./kit/recovering-device.ts";
export { ALL_ONES, Registers } from "./kit/registers.ts";
export { type Ring, RingSet, type TransmitRing } from "./kit/ring-set.ts";
export { type BitField, byteAt, halfAt, structure, wordAt } from "./kit/structure.ts";
export { txHeaders } from "./kit/tx-headers.ts";
