// A PF's or the DCF's control of the VFs. The kernel's driver keeps what `ip link` can set, and is asked. Filters are
// rules of the switch, which both may add. The rest is in a VF's VSI, which each reaches in its own way.
import { BurstlineError, parseMac } from "@burstline/config";
import type { VfDriver, VfSettings, VfStats } from "@burstline/ethdev";
import type { VfAdmin, VfState } from "@burstline/pci";
import type { Commands } from "../card/resources.ts";
import { Filters, type VfFilters } from "../steering/filters.ts";

const CRC_LENGTH = 4;
const NO_FILTERS: VfFilters = { extraMacAddresses: [], promiscuous: false, allMulticast: false, vlanIds: [] };

export type VfTags = Pick<VfSettings, "vlanStrip" | "vlanAntiSpoof" | "vlanTagging">;

/** How a function reaches a VF's VSI. These take their own turn. */
export interface TagControl {
  read(id: number): Promise<VfTags>;
  /** Refuses what it cannot do before it changes anything. */
  set(id: number, changes: Partial<VfTags>): Promise<void>;
  forget?(): void;
}

/** The function that acts for the VFs. */
export interface VfOwner {
  readonly tags: TagControl;
  /** In Mbit/s, or 0 without a link. */
  linkSpeed(): number;
  /** These two are for work that has its turn. */
  switch(): { readonly admin: Commands; readonly port: number; readonly doubleVlan: boolean };
  vsiOf(id: number): Promise<number | undefined>;
  inTurn<T>(work: () => Promise<T>): Promise<T>;
  warn(error: unknown): void;
}

/** Without the members that are undefined. */
const given = <T extends object>(values: T): Partial<T> =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as Partial<T>;
const isEmpty = (values: object): boolean => Object.keys(values).length === 0;

export class VfControl implements VfDriver {
  private readonly kernel: VfAdmin | undefined;
  private readonly owner: VfOwner;
  private readonly filters = new Map<number, { wanted: VfFilters; rules: Filters }>();
  private stopListening: (() => void) | undefined;

  constructor(kernel: VfAdmin | undefined, owner: VfOwner) {
    this.kernel = kernel;
    this.owner = owner;
  }

  async ids(): Promise<number[]> {
    return (await this.admin.list()).map(({ id }) => id);
  }

  async settings(id: number): Promise<VfSettings> {
    const { mac, vlan, spoofCheck, maxTxRate } = await this.stateOf(id);
    const ofKernel = { macAddress: parseMac(mac), portVlan: vlan, macAntiSpoof: spoofCheck, maxTxRate };
    return { ...ofKernel, ...(this.filters.get(id)?.wanted ?? NO_FILTERS), ...(await this.owner.tags.read(id)) };
  }

  async set(id: number, changes: Partial<VfSettings>): Promise<void> {
    const { macAddress: mac, portVlan: vlan, macAntiSpoof: spoofCheck, maxTxRate } = changes;
    const { extraMacAddresses, promiscuous, allMulticast, vlanIds, vlanStrip, vlanAntiSpoof, vlanTagging } = changes;
    const config = given({ mac, vlan, spoofCheck, maxTxRate });
    const filters = given({ extraMacAddresses, promiscuous, allMulticast, vlanIds });
    const tags = given({ vlanStrip, vlanAntiSpoof, vlanTagging });
    const speed = this.owner.linkSpeed();
    // See `ice_set_max_bw_limit`.
    if (maxTxRate && speed > 0 && maxTxRate > speed)
      throw new BurstlineError("EINVAL", `${maxTxRate} Mbit/s is more than the link's ${speed}`);
    const inPortVlan = (vlan ?? (await this.stateOf(id)).vlan) !== 0;
    if (inPortVlan && vlanStrip !== undefined)
      throw new BurstlineError("EINVAL", `VF ${id} is in a port VLAN, whose tag it never sees`);
    this.stopListening ??= this.admin.onDeleted?.(() => this.forgetVfs());
    if (!isEmpty(tags)) await this.owner.tags.set(id, tags);
    if (!isEmpty(filters)) await this.owner.inTurn(() => this.setFilters(id, filters));
    if (!isEmpty(config)) await this.admin.configure(id, config);
  }

  async stats(id: number): Promise<VfStats> {
    const { rxPackets, rxBytes, rxDropped, txPackets, txBytes, txDropped } = (await this.stateOf(id)).stats;
    const received = { rxPackets, rxBytes: rxBytes - CRC_LENGTH * rxPackets, rxMissed: rxDropped };
    return { ...received, txPackets, txBytes, txErrors: txDropped };
  }

  setTxLoopback(on: boolean): Promise<void> {
    return this.admin.setBridgeMode(on ? "veb" : "vepa");
  }

  /** After a reset, which has ended every rule. The caller has the turn. */
  async restore(): Promise<void> {
    const before = [...this.filters];
    this.filters.clear();
    for (const [id, { wanted }] of before) {
      try {
        await this.setFilters(id, wanted);
      } catch (error) {
        if (this.owner.switch().admin.alive) {
          this.owner.warn(error);
          continue;
        }
        // Another reset has come, after which all of them are wanted again.
        for (const [each, entry] of before) this.filters.set(each, entry);
        throw error;
      }
    }
  }

  /** The PF would keep a DCF's prune lists. What the kernel's driver has been told stays. The caller has the turn. */
  async close(usable: boolean): Promise<void> {
    this.stopListening?.();
    if (usable) await this.clearFilters().catch((error) => this.owner.warn(error));
  }

  private get admin(): VfAdmin {
    if (this.kernel) return this.kernel;
    throw new BurstlineError("ENOTSUP", "the kernel's driver of its PF is not on this machine");
  }

  private async stateOf(id: number): Promise<VfState> {
    const all = await this.admin.list();
    const found = all.find((each) => each.id === id);
    if (found) return found;
    const valid = all.length === 0 ? "the card has none" : `the last is ${all.at(-1)?.id}`;
    throw new BurstlineError("EINVAL", `there is no VF ${id}: ${valid}`);
  }

  private async setFilters(id: number, changes: Partial<VfFilters>): Promise<void> {
    const entry = this.filters.get(id) ?? { wanted: NO_FILTERS, rules: await this.rulesFor(id) };
    const wanted = { ...entry.wanted, ...changes };
    this.filters.set(id, entry);
    try {
      await entry.rules.applyToVf(wanted);
    } catch (error) {
      if (this.owner.switch().admin.alive) await entry.rules.applyToVf(entry.wanted);
      throw error;
    }
    entry.wanted = wanted;
  }

  private async rulesFor(id: number): Promise<Filters> {
    const { admin, port, doubleVlan } = this.owner.switch();
    const vsi = await this.owner.vsiOf(id);
    if (vsi === undefined) throw new BurstlineError("EINVAL", `VF ${id} has no VSI`);
    return new Filters(admin, port, vsi, doubleVlan);
  }

  /** VFs that are made later must not inherit anything. */
  private forgetVfs(): void {
    this.owner.tags.forget?.();
    this.owner.inTurn(() => this.clearFilters()).catch((error) => error.code === "ENODEV" || this.owner.warn(error));
  }

  private async clearFilters(): Promise<void> {
    const entries = [...this.filters.values()];
    this.filters.clear();
    for (const { rules } of entries) await rules.clear();
  }
}
