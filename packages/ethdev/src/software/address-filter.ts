import { type MacAddress, macBytes } from "@burstline/config";
import { arena, ethernet, type Mbuf, vlan } from "@burstline/core";
import type { PortSettings } from "../config/settings.ts";

const { u8, view } = arena;

const BROADCAST = "FF:FF:FF:FF:FF:FF" as MacAddress;

/** What a card that is not promiscuous lets in. */
export class AddressFilter {
  /** Six bytes for each address. */
  private readonly addresses: DataView;
  private readonly allMulticast: boolean;
  private readonly vlans: Uint8Array | undefined;

  constructor(settings: PortSettings, filterVlans: boolean) {
    const macs = [settings.macAddress, BROADCAST, ...settings.extraMacAddresses, ...settings.multicastAddresses];
    this.addresses = new DataView(Uint8Array.from(macs.flatMap((mac) => [...macBytes(mac)])).buffer);
    this.allMulticast = settings.allMulticast;
    const vlans = new Uint8Array(4096);
    // VLAN 0 only carries a priority.
    for (const id of [0, ...settings.vlanIds]) vlans[id] = 1;
    this.vlans = filterVlans ? vlans : undefined;
  }

  admits(m: Mbuf): boolean {
    const header = ethernet.of(m);
    if (header === 0) return false;
    const tag = vlan.of(m);
    if (this.vlans !== undefined && tag !== 0 && this.vlans[vlan.id(tag)] === 0) return false;
    return (this.allMulticast && (u8[header] & 1) === 1) || this.lists(header);
  }

  private lists(mac: number): boolean {
    const { addresses } = this;
    for (let at = 0; at < addresses.byteLength; at += 6) {
      if (addresses.getInt32(at) === view.getInt32(mac) && addresses.getUint16(at + 4) === view.getUint16(mac + 4)) {
        return true;
      }
    }
    return false;
  }
}
