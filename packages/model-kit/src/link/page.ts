// Two PHYs on one cable tell each other their abilities in one word, a page. Every model lays it out alike.

/** TX: it may send pause frames. RX: it obeys them. */
export const Pause = { TX: 1, RX: 2 } as const;
/** Of two modes, the higher number is the stronger. */
export const Fec = { NONE: 1, BASE_R: 2, RS: 4 } as const;

/** By the speed in Mb/s. */
export const PageBit = {
  100: 1 << 1,
  1000: 1 << 2,
  10000: 1 << 5,
  25000: 1 << 7,
  40000: 1 << 8,
  50000: 1 << 9,
  100000: 1 << 10,
} as const;
export const PAUSE_SHIFT = 12;
export const FEC_SHIFT = 16;

/** The `Pause` bits that hold for the end whose page is `own`. */
export function agreedPause(own: number, partner: number): number {
  const theirs = partner >> PAUSE_SHIFT;
  const granted = (theirs & Pause.RX ? Pause.TX : 0) | (theirs & Pause.TX ? Pause.RX : 0);
  return (own >> PAUSE_SHIFT) & granted;
}
