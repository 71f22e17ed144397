// Which frames the card lets in, and what it does to them.
import { BurstlineError, macBytes } from "@burstline/config";
import { arena } from "@burstline/core";
import { type PortSettings, RxOffload } from "@burstline/ethdev";
import { type Card, MULTICAST_TABLE_SIZE } from "./card.ts";
import { Command, Feature, RxMode, Shared } from "./layout.ts";

const { u8, view } = arena;

const ADDRESS_LENGTH = 6;
const MAX_MULTICAST = Math.floor(MULTICAST_TABLE_SIZE / ADDRESS_LENGTH);
const VLAN_TABLE_SIZE = 4096 / 8;
const UPDATES = [
  Command.UPDATE_FEATURE,
  Command.UPDATE_MAC_FILTERS,
  Command.UPDATE_VLAN_FILTERS,
  Command.UPDATE_RX_MODE,
];

export const RX_CHECKSUMS = RxOffload.IPV4_CKSUM | RxOffload.UDP_CKSUM | RxOffload.TCP_CKSUM;

/** Writes them to the shared page, which a card that is not active reads when it becomes so. */
export function setFilters(card: Card, settings: PortSettings, rxOffloads: number): void {
  setMulticastTable(card, settings);
  setVlanTable(card, settings);
  const modes =
    (settings.multicastAddresses.length > 0 ? RxMode.MCAST : 0) |
    (settings.allMulticast ? RxMode.ALL_MULTI : 0) |
    (settings.promiscuous ? RxMode.PROMISC : 0);
  view.setUint32(card.shared + Shared.RX_MODE, RxMode.UCAST | RxMode.BCAST | modes, true);
  const features =
    (rxOffloads & RX_CHECKSUMS ? Feature.RXCSUM : 0) |
    (settings.vlanOffloads & RxOffload.VLAN_STRIP ? Feature.RXVLAN : 0);
  view.setUint32(card.shared + Shared.FEATURES, features, true);
  if (card.active) for (const update of UPDATES) card.command(update);
  card.setAddress(settings.macAddress);
}

/** See `vmxnet3_set_mc` in Linux. */
function setMulticastTable({ shared, multicastTable, bus }: Card, { multicastAddresses }: PortSettings): void {
  if (multicastAddresses.length > MAX_MULTICAST)
    throw new BurstlineError("EINVAL", `cannot set multicast addresses: the port holds ${MAX_MULTICAST}`);
  for (const [index, address] of multicastAddresses.entries())
    u8.set(macBytes(address), multicastTable + index * ADDRESS_LENGTH);
  bus.store(shared + Shared.MULTICAST_TABLE, multicastTable);
  view.setUint16(shared + Shared.MULTICAST_TABLE_LENGTH, multicastAddresses.length * ADDRESS_LENGTH, true);
}

/** The filter cannot be turned off, only given every VLAN. See `vmxnet3_dev_vlan_offload_set`. */
function setVlanTable({ shared }: Card, { vlanOffloads, vlanIds, promiscuous }: PortSettings): void {
  const table = shared + Shared.VLAN_TABLE;
  u8.fill(vlanOffloads & RxOffload.VLAN_FILTER && !promiscuous ? 0 : 0xff, table, table + VLAN_TABLE_SIZE);
  // Frames with no tag count as VLAN 0.
  for (const id of [0, ...vlanIds]) u8[table + (id >> 3)] |= 1 << (id & 7);
}
