import { isMulticastMac, type MacAddress, macBytes } from "@burstline/config";
import { type PortSettings, RxOffload } from "@burstline/ethdev";
import { packFields } from "@burstline/pci/kit";
import { halfAt } from "../card/fields.ts";
import type { Mailbox } from "./mailbox.ts";
import type { Vlans } from "./vlans.ts";

const AddressType = { PRIMARY: 1, EXTRA: 2 } as const;
const Promiscuous = { UNICAST: 1, MULTICAST: 2 } as const;
/** So many of the largest element fit in a message. */
const ELEMENTS_AT_ONCE = 64;

const FIXED_ADDRESS = "this VF may not choose its addresses (allow-set-mac)";
const TOO_MANY_ADDRESSES = "this VF has all the address filters that it may (max-mac-filters)";
const TOO_MANY_VLANS = "that is more VLAN filters than this VF may have (max-vlan-allowed)";

const addressElement = (mac: MacAddress, type: number): Uint8Array => Uint8Array.of(...macBytes(mac), type, 0);

/** One kind of filter that the PF keeps a list of. */
interface List<T> {
  readonly installed: Set<T>;
  set(values: readonly T[], on: boolean): Promise<void>;
}

/** Which frames the PF lets through to the VF, as far as the VF has a say. */
export class Filters {
  private readonly mailbox: Mailbox;
  private readonly vsi: number;
  private readonly vlans: Vlans;
  private primary: MacAddress | undefined;
  private promiscuousFlags = 0;
  private strips: boolean | undefined;

  private readonly addresses: List<MacAddress> = {
    installed: new Set(),
    set: (macs, on) => {
      const likelyCause = macs.every(isMulticastMac)
        ? TOO_MANY_ADDRESSES
        : `${FIXED_ADDRESS}, or ${TOO_MANY_ADDRESSES}`;
      const elements = macs.map((mac) => addressElement(mac, AddressType.EXTRA));
      return this.mailbox.sendList(
        on ? "ADD_ETH_ADDR" : "DEL_ETH_ADDR",
        this.vsi,
        elements,
        on ? likelyCause : undefined,
      );
    },
  };

  private readonly vlanIds: List<number> = {
    installed: new Set(),
    set: (ids, on) => this.vlans.setFilters(ids, on, on ? TOO_MANY_VLANS : undefined),
  };

  /** `primary` is the address that the PF has given, if any. */
  constructor(mailbox: Mailbox, vsi: number, vlans: Vlans, primary: MacAddress | undefined) {
    this.mailbox = mailbox;
    this.vsi = vsi;
    this.vlans = vlans;
    this.primary = primary;
  }

  /** Sends only what differs. If the PF refuses a part, the parts before it stay. */
  async apply(settings: PortSettings): Promise<void> {
    await this.setPrimary(settings.macAddress);
    await this.reconcile(this.addresses, [...settings.extraMacAddresses, ...settings.multicastAddresses]);
    await this.reconcile(this.vlanIds, settings.vlanIds);
    await this.setPromiscuous(settings);
    await this.setStripping((settings.vlanOffloads & RxOffload.VLAN_STRIP) !== 0);
  }

  private async setPrimary(mac: MacAddress): Promise<void> {
    const { primary: old } = this;
    if (mac === old) return;
    await this.mailbox.sendList("ADD_ETH_ADDR", this.vsi, [addressElement(mac, AddressType.PRIMARY)], FIXED_ADDRESS);
    this.primary = mac;
    if (old && !this.addresses.installed.has(old)) await this.addresses.set([old], false);
  }

  /** Removes before it adds, because the PF counts them. */
  private async reconcile<T>(list: List<T>, values: readonly T[]): Promise<void> {
    const { installed } = list;
    const wanted = new Set(values);
    const stale = [...installed].filter((value) => !wanted.has(value));
    const fresh = [...wanted].filter((value) => !installed.has(value));
    while (stale.length > 0) {
      const some = stale.splice(0, ELEMENTS_AT_ONCE);
      await list.set(some, false);
      for (const value of some) installed.delete(value);
    }
    while (fresh.length > 0) {
      const some = fresh.splice(0, ELEMENTS_AT_ONCE);
      await list.set(some, true);
      for (const value of some) installed.add(value);
    }
  }

  /** See `iavf_config_promisc`. */
  private async setPromiscuous({ promiscuous, allMulticast }: PortSettings): Promise<void> {
    const flags = (promiscuous ? Promiscuous.UNICAST : 0) | (promiscuous || allMulticast ? Promiscuous.MULTICAST : 0);
    if (flags === this.promiscuousFlags) return;
    await this.mailbox.send("CONFIG_PROMISCUOUS_MODE", packFields(4, halfAt(0, this.vsi), halfAt(2, flags)), {
      likelyCause: "this VF may not be promiscuous (allow-promisc, or trust)",
    });
    this.promiscuousFlags = flags;
  }

  private async setStripping(strips: boolean): Promise<void> {
    if (strips === this.strips) return;
    await this.vlans.setStripping(strips);
    this.strips = strips;
  }
}
