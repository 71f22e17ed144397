// A PF's way to its VFs' tags: the contexts of their VSIs.
import { BurstlineError } from "@burstline/config";
import { readVfVsis } from "../card/discovery.ts";
import { halfAt } from "../card/fields.ts";
import type { Card } from "../init.ts";
import { At, PROPERTIES_SIZE, Valid, VSI_VALID } from "../steering/vsi.ts";
import type { TagControl, VfTags } from "./vf-control.ts";

/** A field of the context, and its value for on and for off. */
type Switch = readonly [at: number, mask: number, on: number, off: number];

/** See `ice_cfg_vlan_antispoof`. */
const TX_VLAN_PRUNE: Switch = [At.SECURITY_FLAGS, 0x10, 0x10, 0];

/** In double VLAN mode a frame's only tag is an outer one. Stripping is EMODE, and tagging TX_MODE. */
const SWITCHES: Record<"single" | "double", Record<keyof VfTags, Switch>> = {
  single: {
    vlanStrip: [At.INNER_VLAN, 0x18, 0, 0x18],
    vlanTagging: [At.INNER_VLAN, 0x03, 0x03, 0x01],
    vlanAntiSpoof: TX_VLAN_PRUNE,
  },
  double: {
    vlanStrip: [At.OUTER_VLAN, 0x03, 0, 0x03],
    vlanTagging: [At.OUTER_VLAN, 0x60, 0x60, 0x20],
    vlanAntiSpoof: TX_VLAN_PRUNE,
  },
};

export class VfVsis implements TagControl {
  private readonly card: () => Card;
  private readonly inTurn: <T>(work: () => Promise<T>) => Promise<T>;
  /** By VF id, what a reset of the PF must not lift. Stripping is not among it: the VF's driver sets that as it starts. */
  private readonly checks = new Map<number, Partial<VfTags>>();

  constructor(card: () => Card, inTurn: VfVsis["inTurn"]) {
    this.card = card;
    this.inTurn = inTurn;
  }

  async vsiOf(id: number): Promise<number | undefined> {
    return (await readVfVsis(this.card().admin)).get(id);
  }

  read(id: number): Promise<VfTags> {
    return this.inTurn(async () => {
      const { context } = await this.fetch(id);
      const states = Object.entries(this.switches).map(([name, [at, mask, on]]) => [name, (context[at] & mask) === on]);
      return Object.fromEntries(states);
    });
  }

  set(id: number, changes: Partial<VfTags>): Promise<void> {
    return this.inTurn(async () => {
      await this.write(id, changes);
      const { vlanStrip: _, ...checks } = changes;
      this.checks.set(id, { ...this.checks.get(id), ...checks });
    });
  }

  /** The caller has the turn. */
  async restore(): Promise<void> {
    for (const [id, checks] of this.checks) if ((await this.vsiOf(id)) !== undefined) await this.write(id, checks);
  }

  forget(): void {
    this.checks.clear();
  }

  private get switches(): Record<keyof VfTags, Switch> {
    return SWITCHES[this.card().doubleVlan ? "double" : "single"];
  }

  /** See `ice_aq_get_vsi_params`. */
  private async fetch(id: number) {
    const vsi = await this.vsiOf(id);
    if (vsi === undefined) throw new BurstlineError("EINVAL", `VF ${id} has no VSI`);
    const parameters = [halfAt(0, vsi | VSI_VALID)];
    const { data } = await this.card().admin.send("GET_VSI_PARAMS", { parameters, data: PROPERTIES_SIZE });
    return { parameters, context: Buffer.from(data) };
  }

  private async write(id: number, changes: Partial<VfTags>): Promise<void> {
    const { parameters, context } = await this.fetch(id);
    for (const [name, wanted] of Object.entries(changes)) {
      const [at, mask, on, off] = this.switches[name as keyof VfTags];
      context[at] = (context[at] & ~mask) | (wanted ? on : off);
    }
    context.writeUInt16LE(Valid.SECURITY | Valid.VLAN | Valid.OUTER_TAG, At.VALID);
    await this.card().admin.send("UPDATE_VSI", { parameters, data: context });
  }
}
