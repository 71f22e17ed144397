import { isMulticastMac, type MacAddress, macBytes, parseMac } from "@burstline/config";
import { EtherType } from "@burstline/core";
import { type PortSettings, RxOffload, type VfSettings } from "@burstline/ethdev";
import { packFields } from "@burstline/pci/kit";
import { halfAt, wordAt } from "../card/fields.ts";
import { allocateResource, type Commands, freeResource } from "../card/resources.ts";
import { OUTER_TAG_TYPES, outerTpid } from "./tag-types.ts";

const RuleType = { LKUP_RX: 0, LKUP_TX: 1, PRUNE_LIST_SET: 5, PRUNE_LIST_CLEAR: 6 } as const;
const Recipe = { ETHERTYPE: 0, MAC: 1, PROMISC: 3, VLAN: 4 } as const;
const Action = {
  PRUNE: 2,
  LB_ENABLE: 1 << 2,
  LAN_ENABLE: 1 << 3,
  VSI_LIST: 1 << 14,
  EGRESS: 1 << 15,
  INGRESS: 1 << 16,
  VALID: 1 << 17,
  DROP: 1 << 18,
} as const;
const TARGET_SHIFT = 4;
const RULE_SIZE = 16;
const RULE_INDEX = 12;
const UNTAGGED = { vlan: 0, etherType: 0 } as const;

const BROADCAST = parseMac("ff:ff:ff:ff:ff:ff");
/** A rule holds a frame's start, of which its recipe picks what matters. */
const ANY_UNICAST = parseMac("02:00:00:00:00:00");
const ANY_MULTICAST = parseMac("03:00:00:00:00:00");

interface Rule {
  readonly type: number;
  readonly recipe: number;
  /** The port for a receive rule, and the VSI for a transmit rule, which also serves for receiving. */
  readonly source: number;
  readonly action: number;
  readonly destination: MacAddress;
  readonly etherType?: number;
  readonly vlan?: number;
}

type Tag = Pick<Rule, "vlan" | "etherType">;

export type VfFilters = Pick<VfSettings, "extraMacAddresses" | "promiscuous" | "allMulticast" | "vlanIds">;

/** See `ice_fill_sw_rule`. */
function encode({ type, recipe, source, action, destination, etherType = 0x8100, vlan = 0 }: Rule): Buffer {
  const header = Buffer.from([...macBytes(destination), ...macBytes(ANY_UNICAST), 0, 0, vlan >> 8, vlan & 0xff]);
  header.writeUInt16BE(etherType, 12);
  const fields = [halfAt(0, type), halfAt(4, recipe), halfAt(6, source), wordAt(8, action), halfAt(14, header.length)];
  return Buffer.concat([packFields(RULE_SIZE, ...fields), header]);
}

/** The switch's rules that bring frames to one VSI. */
export class Filters {
  private readonly admin: Commands;
  private readonly port: number;
  private readonly vsi: number;
  private readonly doubleVlan: boolean;
  /** The firmware's index of each rule, by the rule's bytes. */
  private readonly installed = new Map<string, number>();
  private pruneList: number | undefined;

  constructor(admin: Commands, port: number, vsi: number, doubleVlan: boolean) {
    this.admin = admin;
    this.port = port;
    this.vsi = vsi;
    this.doubleVlan = doubleVlan;
  }

  async apply(settings: PortSettings): Promise<void> {
    const { macAddress, extraMacAddresses, multicastAddresses, promiscuous, allMulticast } = settings;
    const filtersVlans = settings.vlanOffloads & RxOffload.VLAN_FILTER;
    await this.install([
      ...this.addressRules([macAddress, BROADCAST, ...extraMacAddresses, ...multicastAddresses]),
      ...this.promiscuousRules(promiscuous, promiscuous || allMulticast),
      ...(filtersVlans ? await this.vlanRules(this.tagsFor(settings)) : []),
    ]);
  }

  /** A VF has rules for its own address, for broadcasts and for untagged frames already. */
  async applyToVf({ extraMacAddresses, promiscuous, allMulticast, vlanIds }: VfFilters): Promise<void> {
    const tags = vlanIds.filter((vlan) => vlan !== 0).map((vlan) => ({ vlan, etherType: EtherType.VLAN }));
    await this.install([
      ...this.addressRules(extraMacAddresses),
      ...this.promiscuousRules(promiscuous, allMulticast),
      ...(tags.length > 0 ? await this.vlanRules(tags) : []),
    ]);
  }

  /** Takes back all that it has put in the switch. */
  async clear(): Promise<void> {
    await this.install([]);
    if (this.pruneList === undefined) return;
    await this.change("UPDATE_SW_RULES", this.listRule(RuleType.PRUNE_LIST_CLEAR, this.pruneList));
    await freeResource(this.admin, "VSI_LIST_PRUNE", this.pruneList);
    this.pruneList = undefined;
  }

  /** Adds before it removes, so that no wanted frame is lost in between. */
  private async install(rules: readonly Rule[]): Promise<void> {
    const wanted = new Set(rules.map((rule) => encode(rule).toString("hex")));
    for (const rule of wanted) {
      if (this.installed.has(rule)) continue;
      const added = await this.change("ADD_SW_RULES", Buffer.from(rule, "hex"));
      this.installed.set(rule, added.readUInt16LE(RULE_INDEX));
    }
    for (const [rule, index] of this.installed) {
      if (wanted.has(rule)) continue;
      const removal = packFields(RULE_SIZE, halfAt(RULE_INDEX, index));
      removal.set(Buffer.from(rule, "hex").subarray(0, 8));
      await this.change("REMOVE_SW_RULES", removal);
      this.installed.delete(rule);
    }
  }

  /** The switch drops what the VSI sends of this type, until the next reset. See `ice_add_eth_mac`. */
  async dropSent(etherType: number): Promise<void> {
    const rule = { type: RuleType.LKUP_TX, recipe: Recipe.ETHERTYPE, source: this.vsi, destination: ANY_UNICAST };
    await this.change("ADD_SW_RULES", encode({ ...rule, action: Action.VALID | Action.DROP, etherType }));
  }

  /** See `ice_aq_sw_rules`. */
  private async change(command: "ADD_SW_RULES" | "UPDATE_SW_RULES" | "REMOVE_SW_RULES", data: Buffer): Promise<Buffer> {
    return (await this.admin.send(command, { parameters: [halfAt(0, 1)], data })).data;
  }

  private get forward(): number {
    return Action.VALID | (this.vsi << TARGET_SHIFT);
  }

  private addressRules(addresses: readonly MacAddress[]): Rule[] {
    return addresses.map((destination) => {
      const action = this.forward | Action.LB_ENABLE | (isMulticastMac(destination) ? Action.LAN_ENABLE : 0);
      return { type: RuleType.LKUP_TX, recipe: Recipe.MAC, source: this.vsi, action, destination };
    });
  }

  private promiscuousRules(unicast: boolean, multicast: boolean): Rule[] {
    const kinds = [...(unicast ? [ANY_UNICAST] : []), ...(multicast ? [ANY_MULTICAST] : [])];
    return kinds.map((destination) => ({
      type: RuleType.LKUP_RX,
      recipe: Recipe.PROMISC,
      source: this.port,
      action: this.forward,
      destination,
    }));
  }

  /**
   * VLAN 0 lets untagged frames through. In double VLAN mode a rule is for one type of tag, or for none. See
   * `ice_vsi_add_vlan_zero`.
   */
  private tagsFor(settings: PortSettings): Tag[] {
    const tpid = outerTpid(settings);
    // Until the user chooses another, the filter goes by the id alone.
    const types = this.doubleVlan && tpid === EtherType.VLAN ? [...OUTER_TAG_TYPES.keys()] : [tpid];
    const tags = [0, ...settings.vlanIds].flatMap((vlan) => types.map((etherType) => ({ vlan, etherType })));
    return [...(this.doubleVlan ? [UNTAGGED] : []), ...tags];
  }

  private async vlanRules(tags: readonly Tag[]): Promise<Rule[]> {
    this.pruneList ??= await this.addPruneList();
    const action =
      Action.PRUNE |
      Action.EGRESS |
      Action.INGRESS |
      Action.LAN_ENABLE |
      Action.VSI_LIST |
      (this.pruneList << TARGET_SHIFT);
    return tags.map((tag) => ({
      type: RuleType.LKUP_TX,
      recipe: Recipe.VLAN,
      source: this.vsi,
      action,
      destination: ANY_UNICAST,
      ...tag,
    }));
  }

  /** See `ice_create_vsi_list_rule`. */
  private async addPruneList(): Promise<number> {
    const list = await allocateResource(this.admin, "VSI_LIST_PRUNE");
    await this.change("ADD_SW_RULES", this.listRule(RuleType.PRUNE_LIST_SET, list));
    return list;
  }

  private listRule(type: number, list: number): Buffer {
    return packFields(10, halfAt(0, type), halfAt(4, list), halfAt(6, 1), halfAt(8, this.vsi));
  }
}
