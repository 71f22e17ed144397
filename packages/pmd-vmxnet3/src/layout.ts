// The card's registers, and the structures that it shares with its driver. VMware publishes no datasheet: these are the
// names of vmxnet3_defs.h, and a function such as `vmxnet3_dev_start` is VMware's, in DPDK 22.11 under drivers/net/vmxnet3.

export const VMXNET3_ID = { vendor: 0x15ad, device: 0x07b0 } as const;

/** BAR 0 is for the data path. Each register is the first of a row, with one for each vector or queue. */
export enum Doorbell {
  IMR = 0x000,
  TXPROD = 0x600,
  RXPROD = 0x800,
  RXPROD2 = 0xa00,
  STRIDE = 8,
}

/** BAR 1 is for control. */
export enum Register {
  VRRS = 0x00,
  UVRS = 0x08,
  DSAL = 0x10,
  DSAH = 0x18,
  CMD = 0x20,
  MACL = 0x28,
  MACH = 0x30,
  /** Writing an `Event` to it clears the event. */
  ECR = 0x40,
}

export enum Command {
  ACTIVATE_DEV = 0xcafe0000,
  QUIESCE_DEV = 0xcafe0001,
  RESET_DEV = 0xcafe0002,
  UPDATE_RX_MODE = 0xcafe0003,
  UPDATE_MAC_FILTERS = 0xcafe0004,
  UPDATE_VLAN_FILTERS = 0xcafe0005,
  UPDATE_FEATURE = 0xcafe0009,
  GET_STATS = 0xf00d0001,
  GET_LINK = 0xf00d0002,
  GET_PERM_MAC_LO = 0xf00d0003,
  GET_PERM_MAC_HI = 0xf00d0004,
}

/** Offsets in `Vmxnet3_DriverShared`. */
export enum Shared {
  MAGIC = 0,
  DRIVER_VERSION = 8,
  GUEST_OS = 12,
  REVISION = 16,
  UPT_VERSION = 20,
  FEATURES = 24,
  QUEUE_TABLE = 40,
  QUEUE_TABLE_LENGTH = 52,
  MTU = 56,
  MAX_RX_BUFFERS = 60,
  TX_QUEUES = 62,
  RX_QUEUES = 63,
  VECTORS = 81,
  EVENT_VECTOR = 82,
  RX_MODE = 120,
  MULTICAST_TABLE_LENGTH = 124,
  MULTICAST_TABLE = 128,
  VLAN_TABLE = 136,
  EVENTS = 696,
}

/** Offsets in `Vmxnet3_TxQueueDesc` and `Vmxnet3_RxQueueDesc`. Either kind of queue has three rings. */
export enum QueueEntry {
  /** Of a receive queue. */
  UPDATE_RX_PROD = 0,
  RING_ADDRESSES = 16,
  RING_SIZES = 56,
  VECTOR = 72,
  STATISTICS = 88,
  SIZE = 256,
}

export enum Feature {
  RXCSUM = 1 << 0,
  RXVLAN = 1 << 2,
}

export enum RxMode {
  UCAST = 1 << 0,
  MCAST = 1 << 1,
  BCAST = 1 << 2,
  ALL_MULTI = 1 << 3,
  PROMISC = 1 << 4,
}

export enum Event {
  RQERR = 1 << 0,
  TQERR = 1 << 1,
}

/** The receive queue has a vector. Events and transmit queues must name one too, and theirs stays masked. */
export enum Vector {
  RX = 0,
  UNUSED = 1,
  COUNT = 2,
}

export const MAX_MTU = 9000;
export const MAX_TX_QUEUES = 8;
/** As many as Linux's driver allows one frame. */
export const MAX_RX_BUFFERS = 18;
export const MAX_RX_BUFFER_SIZE = 16383;

/** Of all four kinds of descriptor. The enums below count in their 32-bit words. */
export const DESCRIPTOR_SIZE = 16;

/** `Vmxnet3_TxDesc`, after the buffer's address. */
export enum Tx {
  /** With the buffer's length in its low 14 bits. */
  LENGTH_WORD = 2,
  GEN = 1 << 14,
  CHECKSUM_FIELD_SHIFT = 18,
  /** With the start of the sum in its low 10 bits. */
  OPTIONS_WORD = 3,
  OM_CSUM = 2 << 10,
  EOP = 1 << 12,
  CQ = 1 << 13,
  TI = 1 << 15,
  TCI_SHIFT = 16,
}

/** `Vmxnet3_RxDesc`, after the buffer's address. */
export enum Rx {
  LENGTH_WORD = 2,
  BTYPE_BODY = 1 << 14,
  GEN = 1 << 31,
}

/** `Vmxnet3_RxCompDesc`. A `Vmxnet3_TxCompDesc` has only the index and GEN, in the same places. */
export enum Completion {
  INDEX_WORD = 0,
  INDEX_MASK = 0xfff,
  EOP = 1 << 14,
  SOP = 1 << 15,
  RING_MASK = 0x3ff << 16,
  CNC = 1 << 30,
  LENGTH_WORD = 2,
  LENGTH_MASK = 0x3fff,
  ERR = 1 << 14,
  TS = 1 << 15,
  TCI_SHIFT = 16,
  STATUS_WORD = 3,
  TUC = 1 << 16,
  UDP = 1 << 17,
  TCP = 1 << 18,
  IPC = 1 << 19,
  V4 = 1 << 21,
  FRG = 1 << 22,
  FCS = 1 << 23,
}
