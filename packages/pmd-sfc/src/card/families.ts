import { DeviceId } from "@burstline/ef10-registers";

export interface Family {
  readonly name: "SFN7xxx" | "SFN8xxx" | "X2xxx";
  /** The BAR that has the registers. */
  readonly bar: number;
}

const FAMILIES: Readonly<Record<number, Family>> = {
  [DeviceId.FARMINGDALE]: { name: "SFN7xxx", bar: 2 },
  [DeviceId.GREENPORT]: { name: "SFN7xxx", bar: 2 },
  [DeviceId.MEDFORD]: { name: "SFN8xxx", bar: 2 },
  [DeviceId.MEDFORD2]: { name: "X2xxx", bar: 0 },
};

export const familyOf = (device: number): Family | undefined => FAMILIES[device];
