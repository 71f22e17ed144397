import { CLASSES } from "../../card/traffic-classes.ts";

export const CODE_POINTS = 64;

export interface DcbSettings {
  /** By class, in percent. */
  readonly shares: readonly number[];
  readonly classOfPriority: readonly number[];
  /** A bit for each priority. */
  readonly pfc: number;
  /** L3 QoS. */
  readonly byDscp: boolean;
  readonly classOfDscp: readonly number[];
}

const zeros = (count: number): number[] => new Array(count).fill(0);

export const NO_DCB: DcbSettings = {
  shares: [100, ...zeros(CLASSES - 1)],
  classOfPriority: zeros(CLASSES),
  pfc: 0,
  byDscp: false,
  classOfDscp: zeros(CODE_POINTS),
};
