/** Intel's `IAVF_DEV_ID_ADAPTIVE_VF`: every VF of the 800 series. */
export const VF_DEVICE_ID = 0x1889;

/** Offsets in a VF's BAR 0: Intel's `IAVF_` names. The mailbox's have the fields of the PF's admin queue. */
export const VfRegister = {
  QTX_TAIL1: (i: number): number => i * 4,
  QRX_TAIL1: (i: number): number => 0x2000 + i * 4,
  VFINT_DYN_CTLN1: (i: number): number => 0x3800 + i * 4,
  VFINT_ICR01: 0x4800,
  VFINT_ICR0_ENA1: 0x5000,
  VFINT_DYN_CTL01: 0x5c00,
  VF_ATQBAL1: 0x7c00,
  VF_ATQBAH1: 0x7800,
  VF_ATQLEN1: 0x6800,
  VF_ATQH1: 0x6400,
  VF_ATQT1: 0x8400,
  VF_ARQBAL1: 0x6c00,
  VF_ARQBAH1: 0x6000,
  VF_ARQLEN1: 0x8000,
  VF_ARQH1: 0x7400,
  VF_ARQT1: 0x7000,
  VFGEN_RSTAT: 0x8800,
} as const;

export const VfField = {
  VFINT_ICR01_ADMINQ_M: 1 << 30,
  VFINT_DYN_CTL01_INTENA_M: 1 << 0,
  VFINT_DYN_CTLN1_INTENA_M: 1 << 0,
  VFINT_DYN_CTLN1_INTERVAL_S: 5,
  VFINT_DYN_CTLN1_WB_ON_ITR_M: 1 << 30,
  VFGEN_RSTAT_VFR_STATE_M: 0x3,
} as const;

/** Intel's `VIRTCHNL_VFR_` names, for VFGEN_RSTAT. */
export const VfResetState = { INPROGRESS: 0, COMPLETED: 1, VFACTIVE: 2 } as const;
