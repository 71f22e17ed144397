// The card's registers and descriptors, by Intel's names. Throughout this driver, a function such as
// `e1000_reset_hw_82540` is Intel's, in DPDK 22.11 under drivers/net/e1000.

export const INTEL = 0x8086;

/** What differs between the controllers. */
export interface Controller {
  readonly name: string;
  /** The 82574 is a PCI Express part of a later generation, which needs a few more steps. */
  readonly is82574: boolean;
  /** With its header and CRC. See `em_get_max_pktlen`. */
  readonly maxFrame: number;
  /** How much of its packet buffer is for receiving, so that the rest holds a jumbo frame. See `em_set_pba`. */
  readonly rxKilobytes: number;
}

/** By device id. */
export const CONTROLLERS: ReadonlyMap<number, Controller> = new Map([
  [0x100e, { name: "82540EM", is82574: false, maxFrame: 16128, rxKilobytes: 40 }],
  [0x100f, { name: "82545EM", is82574: false, maxFrame: 16128, rxKilobytes: 40 }],
  [0x10d3, { name: "82574L", is82574: true, maxFrame: 9234, rxKilobytes: 20 }],
]);

/** Offsets in BAR 0. The counters are in statistics.ts. */
export enum Register {
  CTRL = 0x0000,
  STATUS = 0x0008,
  EECD = 0x0010,
  EERD = 0x0014,
  CTRL_EXT = 0x0018,
  MDIC = 0x0020,
  VET = 0x0038,
  ICR = 0x00c0,
  IMS = 0x00d0,
  IMC = 0x00d8,
  RCTL = 0x0100,
  TCTL = 0x0400,
  TIPG = 0x0410,
  EXTCNF_CTRL = 0x0f00,
  PBA = 0x1000,
  /** Each of these two is followed by the rest of a `RingRegister`. */
  RDBAL = 0x2800,
  TDBAL = 0x3800,
  TXDCTL = 0x3828,
  TARC = 0x3840,
  RXCSUM = 0x5000,
  /** 4,096 bits, by a hash of the address. */
  MTA = 0x5200,
  /** RAL and RAH, for each of the addresses. */
  RA = 0x5400,
  /** 4,096 bits, by VLAN. */
  VFTA = 0x5600,
  GCR = 0x5b00,
  GCR2 = 0x5b64,
}

/** From RDBAL or TDBAL. The card owns the descriptors from HEAD up to the one before TAIL. */
export enum RingRegister {
  BASE_LOW = 0x00,
  BASE_HIGH = 0x04,
  LENGTH = 0x08,
  HEAD = 0x10,
  TAIL = 0x18,
}

export enum Ctrl {
  GIO_MASTER_DISABLE = 1 << 2,
  SLU = 1 << 6,
  FRCSPD = 1 << 11,
  FRCDPX = 1 << 12,
  RST = 1 << 26,
  VME = 1 << 30,
}

export enum Status {
  FD = 1 << 0,
  LU = 1 << 1,
  SPEED_SHIFT = 6,
  GIO_MASTER_ENABLE = 1 << 19,
}

export enum Rctl {
  EN = 1 << 1,
  UPE = 1 << 3,
  MPE = 1 << 4,
  LPE = 1 << 5,
  BAM = 1 << 15,
  BSIZE_SHIFT = 16,
  VFE = 1 << 18,
  BSEX = 1 << 25,
  SECRC = 1 << 26,
}

export enum Tctl {
  EN = 1 << 1,
  PSP = 1 << 3,
  CT_SHIFT = 4,
  COLD_SHIFT = 12,
  RTLC = 1 << 24,
}

export enum Rxcsum {
  IPOFL = 1 << 8,
  TUOFL = 1 << 9,
}

export enum Mdic {
  REGISTER_SHIFT = 16,
  /** The PHY inside the controller is number 1. */
  INTERNAL_PHY = 1 << 21,
  OP_WRITE = 1 << 26,
  OP_READ = 1 << 27,
  READY = 1 << 28,
  ERROR = 1 << 30,
}

/** Bits of ICR, IMS and IMC. */
export enum Cause {
  RXT0 = 1 << 7,
  ALL = -1,
}

export const DESCRIPTOR_SIZE = 16;

/** The legacy receive descriptor, by its 32-bit words. The first two are the buffer's address. See `e1000_rx_desc`. */
export enum RxWord {
  /** In the low half. */
  LENGTH = 2,
  /** `RxStatus`, and in the high half a tag that was stripped. */
  STATUS = 3,
}

/** The status byte, and above it the error byte. */
export enum RxStatus {
  DD = 1 << 0,
  EOP = 1 << 1,
  IXSM = 1 << 2,
  VP = 1 << 3,
  /** Only the 82574 has it. The others say TCPCS for UDP too. */
  UDPCS = 1 << 4,
  TCPCS = 1 << 5,
  IPCS = 1 << 6,
  /** CE, SE, SEQ, CXE and RXE. */
  FRAME_ERRORS = 0x97 << 8,
  TCPE = 1 << 13,
  IPE = 1 << 14,
}

/** The three kinds of transmit descriptor, by their words. See `e1000_tx_desc`, `e1000_data_desc` and `e1000_context_desc`. */
export enum TxWord {
  /** A context descriptor has these two in place of an address: where a sum starts, and above that where it goes. */
  IP_FIELDS = 0,
  TRANSPORT_FIELDS = 1,
  /** `TxCommand`, and the buffer's length. */
  COMMAND = 2,
  /** `TxOption`, and in the high half a tag to insert. */
  OPTIONS = 3,
}

export enum TxCommand {
  DTYP_DATA = 1 << 20,
  EOP = 1 << 24,
  IFCS = 1 << 25,
  RS = 1 << 27,
  DEXT = 1 << 29,
  VLE = 1 << 30,
  /** In a context descriptor, in the place of EOP and IFCS. */
  TCP = 1 << 24,
  IP = 1 << 25,
}

export enum TxOption {
  /** The card sets it when it is done with a descriptor that had RS. */
  DD = 1 << 0,
  IXSM = 1 << 8,
  TXSM = 1 << 9,
}
