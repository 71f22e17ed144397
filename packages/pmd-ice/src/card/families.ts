import { DeviceId } from "@burstline/ice-registers";

export interface Family {
  readonly name: string;
  /** Matches Intel's names for its device ids. */
  readonly devices: RegExp;
  /** Which segment of a DDP package is for it, and which kind of signature its firmware checks. */
  readonly segment: number;
  readonly signature: number;
  readonly linkStatusSize: number;
  /** Whether its MAC has the E810's pause timer registers. */
  readonly hsecMac: boolean;
  /** Whether GET_TX_TOPO wants its buffer marked as one for the firmware to read. */
  readonly readsTopologyBuffer: boolean;
  /** The first firmware whose Auto FEC can settle on none. */
  readonly noFecInAuto: string | undefined;
  /** The steps in which it differs from the E810, which nothing has checked. */
  readonly unchecked?: string;
}

const E810: Family = {
  name: "E810",
  devices: /^E810/,
  segment: 0x10,
  signature: 1,
  linkStatusSize: 32,
  hsecMac: true,
  readsTopologyBuffer: true,
  noFecInAuto: "7.0.5",
};
const E82X: Family = { ...E810, noFecInAuto: "7.1.2" };

const E830 = {
  segment: 0x17,
  signature: 3,
  linkStatusSize: 56,
  hsecMac: false,
  readsTopologyBuffer: false,
  noFecInAuto: undefined,
  unchecked: "its own package segment, link status, pause timers, RSS table and MDD registers",
};

const FAMILIES: readonly Family[] = [
  E810,
  { ...E82X, name: "E822", devices: /^E822/, unchecked: "the set-up of its PHY" },
  { ...E82X, name: "E823", devices: /^E823/, unchecked: "the set-up of its PHY" },
  {
    ...E82X,
    name: "E825",
    devices: /^(E82[45]|C825)/,
    signature: 5,
    readsTopologyBuffer: false,
    unchecked: "its package signature and the set-up of its PHY",
  },
  { ...E830, name: "E830", devices: /^E830/ },
  { ...E830, name: "E835", devices: /^E835/ },
];

export function familyOf(device: number): Family | undefined {
  const [name] = Object.entries(DeviceId).find(([, id]) => id === device) ?? [""];
  return FAMILIES.find(({ devices }) => devices.test(name));
}
