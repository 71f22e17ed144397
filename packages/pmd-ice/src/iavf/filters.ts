import { BurstlineError, isMulticastMac, type MacAddress, macBytes } from "@burstline/config";
import { type PortSettings, RxOffload } from "@burstline/ethdev";
import { packFields } from "@burstline/pci/kit";
import { halfAt } from "../card/fields.ts";
import type { Mailbox, Operation } from "./mailbox.ts";

const AddressType = { PRIMARY: 1, EXTRA: 2 } as const;
const Promiscuous = { UNICAST: 1, MULTICAST: 2 } as const;
/** So many of the largest element fit in a message. */
const ELEMENTS_AT_ONCE = 256;

const FIXED_ADDRESS = "this VF may not choose its addresses (allow-set-mac)";
const TOO_MANY_ADDRESSES = "this VF has all the address filters that it may (max-mac-filters)";

const addressElement = (mac: MacAddress, type: number): Uint8Array => Uint8Array.of(...macBytes(mac), type, 0);

/** One kind of filter that the PF keeps a list of. */
interface List<T> {
  readonly add: Operation;
  readonly remove: Operation;
  readonly installed: Set<T>;
  encode(value: T): Uint8Array;
  likelyCause(values: readonly T[]): string;
}

/** Which frames the PF lets through to the VF, as far as the VF has a say. */
export class Filters {
  private readonly mailbox: Mailbox;
  private readonly vsi: number;
  private primary: MacAddress | undefined;
  private promiscuousFlags = 0;
  private strips: boolean | undefined;

  private readonly addresses: List<MacAddress> = {
    add: "ADD_ETH_ADDR",
    remove: "DEL_ETH_ADDR",
    installed: new Set(),
    encode: (mac) => addressElement(mac, AddressType.EXTRA),
    likelyCause: (macs) =>
      macs.every(isMulticastMac) ? TOO_MANY_ADDRESSES : `${FIXED_ADDRESS}, or ${TOO_MANY_ADDRESSES}`,
  };

  private readonly vlans: List<number> = {
    add: "ADD_VLAN",
    remove: "DEL_VLAN",
    installed: new Set(),
    encode: (id) => packFields(2, halfAt(0, id)),
    likelyCause: () => "that is more VLAN filters than this VF may have (max-vlan-allowed)",
  };

  /** `primary` is the address that the PF has given, if any. */
  constructor(mailbox: Mailbox, vsi: number, primary: MacAddress | undefined) {
    this.mailbox = mailbox;
    this.vsi = vsi;
    this.primary = primary;
  }

  /** Sends only what differs. If the PF refuses a part, the parts before it stay. */
  async apply(settings: PortSettings): Promise<void> {
    await this.setPrimary(settings.macAddress);
    await this.reconcile(this.addresses, [...settings.extraMacAddresses, ...settings.multicastAddresses]);
    await this.reconcile(this.vlans, settings.vlanIds);
    await this.setPromiscuous(settings);
    await this.setStripping((settings.vlanOffloads & RxOffload.VLAN_STRIP) !== 0);
  }

  private async setPrimary(mac: MacAddress): Promise<void> {
    const { primary: old } = this;
    if (mac === old) return;
    await this.sendList("ADD_ETH_ADDR", [addressElement(mac, AddressType.PRIMARY)], FIXED_ADDRESS);
    this.primary = mac;
    if (old && !this.addresses.installed.has(old)) await this.sendList("DEL_ETH_ADDR", [this.addresses.encode(old)]);
  }

  /** Removes before it adds, because the PF counts them. */
  private async reconcile<T>(list: List<T>, values: readonly T[]): Promise<void> {
    const { installed } = list;
    const wanted = new Set(values);
    const stale = [...installed].filter((value) => !wanted.has(value));
    const fresh = [...wanted].filter((value) => !installed.has(value));
    while (stale.length > 0) {
      const some = stale.splice(0, ELEMENTS_AT_ONCE);
      await this.sendList(list.remove, some.map(list.encode));
      for (const value of some) installed.delete(value);
    }
    while (fresh.length > 0) {
      const some = fresh.splice(0, ELEMENTS_AT_ONCE);
      await this.sendList(list.add, some.map(list.encode), list.likelyCause(some));
      for (const value of some) installed.add(value);
    }
  }

  /**
   * Virtchnl wants room for one element more than the list has. See `iavf_add_del_eth_addr` and `iavf_add_del_vlan`.
   */
  private async sendList(operation: Operation, elements: readonly Uint8Array[], likelyCause?: string): Promise<void> {
    const header = packFields(4, halfAt(0, this.vsi), halfAt(2, elements.length));
    await this.mailbox.send(operation, Buffer.concat([header, ...elements, Buffer.alloc(elements[0].length)]), {
      likelyCause,
    });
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

  /** See `iavf_enable_vlan_strip`. */
  private async setStripping(strips: boolean): Promise<void> {
    if (strips === this.strips) return;
    await this.mailbox.send(strips ? "ENABLE_VLAN_STRIPPING" : "DISABLE_VLAN_STRIPPING").catch((error) => {
      // A PF that has put the VF in a VLAN of its own choosing refuses both, and the VF never sees that tag.
      if (strips || !(error instanceof BurstlineError) || error.code !== "EINVAL") throw error;
    });
    this.strips = strips;
  }
}
