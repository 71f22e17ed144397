import { Member } from "@burstline/ethdev/kit";
import type { Source } from "./sources/source.ts";

/** One place in the order of preference. */
export class SubDevice extends Member {
  readonly index: number;
  readonly source: Source;
  lastError: string | undefined;
  /** When it last became fit to transmit, while it is. */
  fitSince: number | undefined;
  /** It has just come back, and its link has yet to come up. */
  settling = false;
  /** Its source is being asked, or its device is on its way in. */
  arriving = false;
  /** It was present at the last choice of the active device. */
  seen = false;

  constructor(index: number, source: Source) {
    super(`sub${index}`);
    this.index = index;
    this.source = source;
  }
}
