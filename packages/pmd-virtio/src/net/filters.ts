// Keeps a device's receive filters in step with a port's settings: VIRTIO 1.2, 5.1.6.5.1 to 5.1.6.5.3.
import { type MacAddress, macBytes } from "@burstline/config";
import { type PortSettings, RxOffload } from "@burstline/ethdev";
import { hasFeature } from "../ring/features.ts";
import { type Command, type Commands, le16, le32 } from "./control-queue.ts";

const EVERY_VLAN = Array.from({ length: 4096 }, (_, id) => id);

export const FILTER_SETTINGS = [
  "macAddress",
  "extraMacAddresses",
  "multicastAddresses",
  "promiscuous",
  "allMulticast",
  "vlanOffloads",
  "vlanIds",
] as const;

type FilterSetting = (typeof FILTER_SETTINGS)[number];
type Settings = Pick<PortSettings, FilterSetting>;

export const filtersVlans = ({ vlanOffloads }: Settings): boolean => (vlanOffloads & RxOffload.VLAN_FILTER) !== 0;

const macTable = (macs: readonly MacAddress[]): number[] => [
  ...le32(macs.length),
  ...macs.flatMap((mac) => [...macBytes(mac)]),
];

/**
 * For one life of the device, from a reset to the next. A device may let in more than it is asked to, and may lack any
 * of these filters, so the port filters again in software. These spare it the work, and open the way for other addresses.
 */
export class Filters {
  private readonly commands: Commands;
  private readonly features: bigint;
  private readonly vlans = new Set<number>();

  constructor(commands: Commands, features: bigint) {
    this.commands = commands;
    this.features = features;
  }

  /** Tells the device of one of these settings. */
  async apply(name: FilterSetting, settings: Settings): Promise<void> {
    if (name === "vlanOffloads" || name === "vlanIds") return this.setVlans(settings);
    if (name === "macAddress" && hasFeature(this.features, "CTRL_MAC_ADDR"))
      return this.commands.send("MAC_ADDR_SET", [...macBytes(settings.macAddress)]);
    if (!hasFeature(this.features, "CTRL_RX")) return;
    if (name === "promiscuous") return this.commands.send("RX_PROMISC", [Number(settings.promiscuous)]);
    if (name === "allMulticast") return this.commands.send("RX_ALLMULTI", [Number(settings.allMulticast)]);
    return this.setMacTable(settings);
  }

  private setMacTable({ macAddress, extraMacAddresses, multicastAddresses }: Settings): Promise<void> {
    // A device whose own address is fixed can still receive for another.
    const own = hasFeature(this.features, "CTRL_MAC_ADDR") ? [] : [macAddress];
    return this.commands.send("MAC_TABLE_SET", [[...own, ...extraMacAddresses], multicastAddresses].flatMap(macTable));
  }

  /** Once CTRL_VLAN is agreed on, the filter cannot be turned off, only filled. VLAN 0 carries just a priority. */
  private async setVlans(settings: Settings): Promise<void> {
    if (!hasFeature(this.features, "CTRL_VLAN")) return;
    const wanted = new Set(filtersVlans(settings) ? [0, ...settings.vlanIds] : EVERY_VLAN);
    for (const id of EVERY_VLAN.filter((each) => wanted.has(each) !== this.vlans.has(each))) {
      const command: Command = wanted.has(id) ? "VLAN_ADD" : "VLAN_DEL";
      await this.commands.send(command, le16(id));
      if (!this.vlans.delete(id)) this.vlans.add(id);
    }
  }
}
