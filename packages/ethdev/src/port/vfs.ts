import { BurstlineError, type MacAddress } from "@burstline/config";
import { notUnicast, outside } from "../config/settings.ts";

/** What a PF has decided for one of its virtual functions. The VF's own driver asks for its part beside this. */
export interface VfSettings {
  /** A change resets the VF, whose driver then finds the new one. */
  readonly macAddress: MacAddress;
  /** Other addresses that it receives for, unicast or multicast. */
  readonly extraMacAddresses: readonly MacAddress[];
  /** It may send only from its own addresses. */
  readonly macAntiSpoof: boolean;
  /** It may send only in its own VLANs, or without a tag. */
  readonly vlanAntiSpoof: boolean;
  /** The VLAN that it is put in, unknown to it, or 0. A change resets the VF. */
  readonly portVlan: number;
  /** VLANs that it receives. */
  readonly vlanIds: readonly number[];
  /** A received frame loses its tag. */
  readonly vlanStrip: boolean;
  /** It may send frames with tags of its own. */
  readonly vlanTagging: boolean;
  /** It receives every unicast frame from the wire. */
  readonly promiscuous: boolean;
  readonly allMulticast: boolean;
  /** In Mbit/s, or 0 for no limit. */
  readonly maxTxRate: number;
}

/** As the card counts them, whoever drives the VF. Bytes leave the CRC out. */
export interface VfStats {
  readonly rxPackets: number;
  readonly rxBytes: number;
  readonly rxMissed: number;
  readonly txPackets: number;
  readonly txBytes: number;
  readonly txErrors: number;
}

/** What a driver offers of its card's VFs. It is given only values that make sense, and refuses an id that it lacks. */
export interface VfDriver {
  /** Those of the VFs that there are now. */
  ids(): Promise<number[]>;
  settings(id: number): Promise<VfSettings>;
  /** What the card cannot do is refused with ENOTSUP, before anything changes. */
  set(id: number, changes: Partial<VfSettings>): Promise<void>;
  stats(id: number): Promise<VfStats>;
  /** On, as it starts, the card switches frames between its functions. Off, all that they send goes to the wire. */
  setTxLoopback(on: boolean): Promise<void>;
}

/** A port's control of its card's virtual functions. It works under traffic. */
export interface Vfs extends VfDriver {
  resetStats(id: number): Promise<void>;
}

const MAX_VLAN = 4095;
const NO_ADDRESS = "00:00:00:00:00:00";

const OBJECTIONS: { readonly [Name in keyof VfSettings]?: (value: VfSettings[Name]) => string | false | undefined } = {
  macAddress: notUnicast,
  extraMacAddresses: (macs) => macs.some((mac) => mac === NO_ADDRESS) && `${NO_ADDRESS} is no address`,
  portVlan: (id) => outside(id, 0, MAX_VLAN),
  vlanIds: (ids) => ids.map((id) => outside(id, 0, MAX_VLAN)).find(Boolean),
  maxTxRate: (rate) => outside(rate, 0, 2 ** 31 - 1),
};

const kindOf = (value: unknown): string => (Array.isArray(value) ? "an array" : `a ${typeof value}`);

function check<Name extends keyof VfSettings>(name: Name, value: VfSettings[Name], known: VfSettings): void {
  if (!Object.hasOwn(known, name)) throw new BurstlineError("EINVAL", `a VF has no setting named ${name}`);
  const kind = kindOf(known[name]);
  const objection = kindOf(value) === kind ? OBJECTIONS[name]?.(value) : `it must be ${kind}`;
  if (objection) throw new BurstlineError("EINVAL", `cannot set a VF's ${name}: ${objection}`);
}

/** A driver's own, with its arguments checked, in turn with its port's other operations. */
export function checkedVfs(driver: VfDriver, operate: <T>(work: () => Promise<T>) => Promise<T>): Vfs {
  const baselines = new Map<number, VfStats>();
  return {
    ids: () => operate(() => driver.ids()),
    settings: (id) => operate(() => driver.settings(id)),
    set: (id, changes) =>
      operate(async () => {
        const before = await driver.settings(id);
        const given = Object.entries(structuredClone(changes)).filter(([, value]) => value !== undefined);
        for (const [name, value] of given) check(name as keyof VfSettings, value, before);
        await driver.set(id, Object.fromEntries(given));
      }),
    stats: (id) =>
      operate(async () => {
        const now = { ...(await driver.stats(id)) };
        const names = Object.keys(now) as (keyof VfStats)[];
        // Counters that have gone back are those of a VF that has been made anew.
        if (names.some((name) => now[name] < (baselines.get(id)?.[name] ?? 0))) baselines.delete(id);
        for (const name of names) now[name] -= baselines.get(id)?.[name] ?? 0;
        return now;
      }),
    resetStats: (id) => operate(async () => void baselines.set(id, await driver.stats(id))),
    setTxLoopback: (on) => operate(() => driver.setTxLoopback(on)),
  };
}
