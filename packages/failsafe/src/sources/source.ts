import { BurstlineError, type Devargs, parseDevargs, quote } from "@burstline/config";

/** Says which device a sub-device is. It is asked at each upkeep round while that device is absent. */
export interface Source {
  /** As the user wrote it. */
  readonly label: string;
  /** Throws, with the reason, if it names no device now. */
  resolve(): Devargs | Promise<Devargs>;
  /** Called at each round while the device is present. */
  idle?(): void;
  close?(): void;
}

/** Longer than any devargs may be. */
export const MAX_OUTPUT = 1 << 17;

/** A device's definition that some other program has written. */
export function parseForeignLine(line: string): Devargs {
  // By the text, so that no depth of nesting can hide it.
  if (/\bexec\s*[(=]/i.test(line)) {
    throw new BurstlineError("EPERM", `${quote(line)} is refused: only the user's own devargs may run a command`);
  }
  return parseDevargs(line);
}
