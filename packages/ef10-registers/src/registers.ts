/** The vendor's `ER_DZ_` names. They are in BAR 2 of an SFN7xxx or SFN8xxx PF, and in BAR 0 of everything else. */
export const Register = {
  BIU_HW_REV_ID: 0x0,
  /** Counts the controller's boots in its low half. */
  BIU_MC_SFT_STATUS: 0x10,
  /** For a line interrupt: a bit for each vector that has fired. */
  BIU_INT_ISR: 0x90,
  MC_DB_LWRD: 0x200,
  MC_DB_HWRD: 0x204,
} as const;

/** Offsets in the window that each virtual interface has. It is 8 KiB, unless GET_CAPABILITIES says otherwise. */
export const ViRegister = {
  EVQ_RPTR: 0x400,
  EVQ_TMR: 0x420,
  RX_DESC_UPD: 0x830,
  /** 16 bytes, of which the first 8 may bring a descriptor. */
  TX_DESC_UPD: 0xa10,
  /** The write pointer in those. */
  TX_DESC_WPTR: 0xa18,
} as const;

export const HW_REV_ID = 0xeb14face | 0;
