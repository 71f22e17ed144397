// What an administrator may ask of the kernel's PF driver. See `ice_set_vf_mac` and its neighbours.
import { macFromBytes, parseMac } from "@burstline/config";
import type { VfAdmin, VfConfig, VfState } from "@burstline/emulator";
import { Register } from "@burstline/ice-registers";
import type { Vf } from "./vf.ts";

const BYTES_IN_A_MEGABIT = 125_000;

const COUNTERS = {
  rxPackets: ["GLV_UPRCL", "GLV_MPRCL", "GLV_BPRCL"],
  rxBytes: ["GLV_GORCL"],
  rxDropped: ["GLV_RDPC"],
  txPackets: ["GLV_UPTCL", "GLV_MPTCL", "GLV_BPTCL"],
  txBytes: ["GLV_GOTCL"],
  txDropped: ["GLV_TEPC"],
} as const;

type Counter = (typeof COUNTERS)[keyof typeof COUNTERS][number];

/** A VF's counts since it was made, from registers that wrap and that nothing clears. See `ice_update_eth_stats`. */
class Totals {
  private readonly last = new Map<Counter, number>();
  private readonly sums = { rxPackets: 0, rxBytes: 0, rxDropped: 0, txPackets: 0, txBytes: 0, txDropped: 0 };

  update({ device: { bar }, vsi }: Vf): VfState["stats"] {
    for (const name of Object.keys(COUNTERS) as (keyof typeof COUNTERS)[]) {
      for (const counter of COUNTERS[name]) {
        const [register, wide] = [Register[counter](vsi.number), counter.endsWith("L")];
        const now = (bar.read(register) >>> 0) + (wide ? bar.read(register + 4) * 2 ** 32 : 0);
        const range = 2 ** (wide ? 40 : 32);
        this.sums[name] += (now - (this.last.get(counter) ?? now) + range) % range;
        this.last.set(counter, now);
      }
    }
    return { ...this.sums };
  }
}

export class Administration implements VfAdmin {
  /** False under VEPA. */
  switchesLocally = true;
  private readonly host: { readonly vfs: readonly Vf[] };
  /** By VF id. They stay while a VF is pulled. */
  private readonly records = new Map<number, { config: Partial<VfConfig>; readonly totals: Totals }>();

  constructor(host: { readonly vfs: readonly Vf[] }) {
    this.host = host;
  }

  /** For a VF that has been made, or put back. */
  adopt(vf: Vf): void {
    const record = this.records.get(vf.id) ?? { config: {}, totals: new Totals() };
    this.records.set(vf.id, record);
    record.totals.update(vf);
    this.apply(vf, record.config);
  }

  forgetVfs(): void {
    this.records.clear();
  }

  async list(): Promise<VfState[]> {
    return this.host.vfs.flatMap((vf) => {
      const { id, policy, filters } = vf;
      const record = this.records.get(id);
      if (!record) return [];
      const config = { mac: macFromBytes([...filters.own]), vlan: policy.portVlan, spoofCheck: policy.antiSpoof };
      return { id, ...config, maxTxRate: record.config.maxTxRate ?? 0, stats: record.totals.update(vf) };
    });
  }

  async configure(id: number, changes: Partial<VfConfig>): Promise<void> {
    const vf = this.host.vfs.find((each) => each.id === id);
    const record = this.records.get(id);
    if (!vf || !record) return;
    record.config = { ...record.config, ...changes };
    this.apply(vf, changes);
  }

  async setBridgeMode(mode: "veb" | "vepa"): Promise<void> {
    this.switchesLocally = mode === "veb";
  }

  /** A reset is how the VF's driver comes to hear of a new address or port VLAN. */
  private apply(vf: Vf, { mac, vlan, spoofCheck, maxTxRate }: Partial<VfConfig>): void {
    const { policy: before, filters } = vf;
    const address = mac === undefined ? undefined : parseMac(mac);
    vf.policy = {
      ...before,
      // Only a trusted VF may replace an address that it has been given.
      ...(address && { mac: address, maySetMac: before.maySetMac && before.trusted }),
      portVlan: vlan ?? before.portVlan,
      antiSpoof: spoofCheck ?? before.antiSpoof,
    };
    filters.policy = vf.policy;
    if (maxTxRate !== undefined) vf.vsi.shaping.limit(maxTxRate * BYTES_IN_A_MEGABIT);
    const moved = address !== undefined && address !== macFromBytes([...filters.own]);
    if (moved || vf.policy.portVlan !== before.portVlan) vf.reset();
  }
}
