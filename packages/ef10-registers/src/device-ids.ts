export const SOLARFLARE_VENDOR_ID = 0x1924;

export const DeviceId = {
  /** SFC9120: the SFN7xxx cards of 10 Gb/s. */
  FARMINGDALE: 0x0903,
  /** SFC9140: those of 40 Gb/s, and of four ports. */
  GREENPORT: 0x0923,
  /** SFC9240: SFN8xxx. */
  MEDFORD: 0x0a03,
  /** SFC9250: X2xxx. */
  MEDFORD2: 0x0b03,
} as const;
