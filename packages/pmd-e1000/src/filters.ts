// Which frames the card lets in.
import { type MacAddress, macBytes } from "@burstline/config";
import { type PortSettings, RxOffload } from "@burstline/ethdev";
import type { Card } from "./card.ts";
import { Rctl, Register } from "./registers.ts";

/** The card has 16, but its firmware may use the last. */
export const MAX_ADDRESSES = 15;
const RAH_AV = 1 << 31;
const TABLE_WORDS = 128;

export function setFilters(card: Card, settings: PortSettings): void {
  const { macAddress, extraMacAddresses, multicastAddresses, promiscuous, allMulticast } = settings;
  const addresses = [macAddress, ...extraMacAddresses];
  for (let index = 0; index < MAX_ADDRESSES; index++) setAddress(card, index, addresses[index]);
  setTable(card, Register.MTA, multicastAddresses.map(multicastHash));
  setTable(card, Register.VFTA, settings.vlanIds);
  const modes =
    (promiscuous ? Rctl.UPE : 0) |
    (promiscuous || allMulticast ? Rctl.MPE : 0) |
    (settings.vlanOffloads & RxOffload.VLAN_FILTER ? Rctl.VFE : 0);
  card.update(Register.RCTL, Rctl.BAM | Rctl.UPE | Rctl.MPE | Rctl.VFE, Rctl.BAM | modes);
}

/** See `e1000_rar_set_generic`. */
function setAddress(card: Card, index: number, address: MacAddress | undefined): void {
  const bytes = address ? Buffer.from(macBytes(address)) : Buffer.alloc(6);
  card.write(Register.RA + 8 * index, bytes.readInt32LE(0));
  // Some bridges would merge the two writes into one, which the card does not take.
  card.flush();
  card.write(Register.RA + 8 * index + 4, bytes.readUInt16LE(4) | (address ? RAH_AV : 0));
  card.flush();
}

/** The last twelve bits on the wire, as RCTL.MO of 0 asks. Other groups with the same bits pass too. */
function multicastHash(address: MacAddress): number {
  const bytes = macBytes(address);
  return (bytes[5] << 4) | (bytes[4] >> 4);
}

function setTable(card: Card, register: Register, bits: readonly number[]): void {
  const words = new Int32Array(TABLE_WORDS);
  for (const bit of bits) words[bit >> 5] |= 1 << (bit & 31);
  for (const [index, word] of words.entries()) card.write(register + 4 * index, word);
}
