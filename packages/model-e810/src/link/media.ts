export interface Medium {
  /** In Mb/s. */
  readonly speed: number;
  /** Its bit among the speeds of the link's status. */
  readonly speedBit: number;
  /** Its bit among the PHY types. */
  readonly type: bigint;
}

/** An E810-C with a direct-attach cable, from the fastest down. */
export const MEDIA: readonly Medium[] = [
  { speed: 100_000, speedBit: 1 << 10, type: 1n << 51n }, // 100GBASE-CR4
  { speed: 50_000, speedBit: 1 << 9, type: 1n << 36n }, // 50GBASE-CR2
  { speed: 25_000, speedBit: 1 << 7, type: 1n << 20n }, // 25GBASE-CR
  { speed: 10_000, speedBit: 1 << 5, type: 1n << 13n }, // SFI
  { speed: 1000, speedBit: 1 << 2, type: 1n << 6n }, // SGMII
  { speed: 100, speedBit: 1 << 1, type: 1n << 1n }, // SGMII
];

export const typesUpTo = (fastest: number): bigint =>
  MEDIA.reduce((types, { speed, type }) => (speed <= fastest ? types | type : types), 0n);
export const ALL_TYPES = typesUpTo(Infinity);

export const speedsOf = (types: bigint): number[] => MEDIA.filter(({ type }) => types & type).map(({ speed }) => speed);
