// Two PHYs on one cable tell each other their abilities in one word, a page. Every model lays it out alike.

/** TX: it may send pause frames. RX: it obeys them. */
export const Pause = { TX: 1, RX: 2 } as const;
/** Of two modes, the higher number is the stronger. */
export const Fec = { NONE: 1, BASE_R: 2, RS: 4 } as const;

const ANY_FEC = Fec.NONE | Fec.BASE_R | Fec.RS;
const PAUSE_SHIFT = 12;
const FEC_SHIFT = 16;

/** Over a direct-attach cable, from the fastest down. Where a speed has no FEC modes, the settings do not matter. */
const SPEEDS = [
  { speed: 100_000, fec: Fec.NONE | Fec.RS },
  { speed: 50_000, fec: ANY_FEC },
  { speed: 40_000, fec: 0 },
  { speed: 25_000, fec: ANY_FEC },
  { speed: 10_000, fec: 0 },
  { speed: 1000, fec: 0 },
  { speed: 100, fec: 0 },
].map((each, index) => ({ ...each, bit: 1 << index }));

export interface Abilities {
  /** In Mb/s. */
  readonly speeds: readonly number[];
  readonly fec: number;
  readonly pause: number;
}

export interface Agreement {
  readonly speed: number;
  readonly fec: number;
  readonly pause: number;
}

/** It leaves out a speed that has none of the FEC modes. */
export function pageOf({ speeds, fec, pause }: Abilities): number {
  const usable = SPEEDS.filter((each) => speeds.includes(each.speed) && (each.fec === 0 || each.fec & fec));
  return usable.reduce((page, { bit }) => page | bit, (fec << FEC_SHIFT) | (pause << PAUSE_SHIFT));
}

export function readPage(page: number): Abilities {
  return {
    speeds: SPEEDS.filter(({ bit }) => page & bit).map(({ speed }) => speed),
    fec: (page >> FEC_SHIFT) & ANY_FEC,
    pause: (page >> PAUSE_SHIFT) & (Pause.TX | Pause.RX),
  };
}

/** The speed is settled first, so ends that differ in FEC get no link, and not a slower one. */
export function negotiate(own: number, partner: number): Agreement | undefined {
  const common = own & partner;
  const fastest = SPEEDS.find(({ bit }) => common & bit);
  if (!fastest) return undefined;
  const modes = fastest.fec === 0 ? Fec.NONE : fastest.fec & (common >> FEC_SHIFT);
  if (modes === 0) return undefined;
  const theirs = partner >> PAUSE_SHIFT;
  const granted = (theirs & Pause.RX ? Pause.TX : 0) | (theirs & Pause.TX ? Pause.RX : 0);
  return { speed: fastest.speed, fec: 1 << (31 - Math.clz32(modes)), pause: (own >> PAUSE_SHIFT) & granted };
}
