// What two PHYs on one cable agree on. Each tells the other its abilities in one word, its page.
import { agreedPause, FEC_SHIFT, Fec, PAUSE_SHIFT, PageBit } from "@burstline/model-kit";

export interface Medium {
  /** In Mb/s. */
  readonly speed: number;
  /** Its bit among the speeds of the link's status, and in a page. */
  readonly speedBit: number;
  /** Its bit among the PHY types. */
  readonly type: bigint;
  /** The FEC modes that it has. With none, the FEC settings do not matter. */
  readonly fec: number;
}

/** An E810-C with a direct-attach cable, from the fastest down. */
export const MEDIA: readonly Medium[] = [
  { speed: 100_000, speedBit: PageBit[100_000], type: 1n << 51n, fec: Fec.NONE | Fec.RS }, // 100GBASE-CR4
  { speed: 50_000, speedBit: PageBit[50_000], type: 1n << 36n, fec: Fec.NONE | Fec.BASE_R | Fec.RS }, // 50GBASE-CR2
  { speed: 25_000, speedBit: PageBit[25_000], type: 1n << 20n, fec: Fec.NONE | Fec.BASE_R | Fec.RS }, // 25GBASE-CR
  { speed: 10_000, speedBit: PageBit[10_000], type: 1n << 13n, fec: 0 }, // SFI
  { speed: 1000, speedBit: PageBit[1000], type: 1n << 6n, fec: 0 }, // SGMII
  { speed: 100, speedBit: PageBit[100], type: 1n << 1n, fec: 0 }, // SGMII
];
export const ALL_TYPES = MEDIA.reduce((types, { type }) => types | type, 0n);

export interface Agreement {
  readonly medium: Medium;
  readonly fec: number;
  readonly pause: number;
}

/** It leaves out a speed that has none of the FEC modes. */
export function pageOf(types: bigint, fec: number, pause: number): number {
  const usable = MEDIA.filter((medium) => types & medium.type && (medium.fec === 0 || medium.fec & fec));
  return usable.reduce((page, { speedBit }) => page | speedBit, (fec << FEC_SHIFT) | (pause << PAUSE_SHIFT));
}

/** The speed is settled first, so ends that differ in FEC get no link, and not a slower one. */
export function negotiate(own: number, partner: number): Agreement | undefined {
  const common = own & partner;
  const medium = MEDIA.find(({ speedBit }) => common & speedBit);
  if (!medium) return undefined;
  const modes = medium.fec === 0 ? Fec.NONE : medium.fec & (common >> FEC_SHIFT);
  if (modes === 0) return undefined;
  return { medium, fec: 1 << (31 - Math.clz32(modes)), pause: agreedPause(own, partner) };
}
