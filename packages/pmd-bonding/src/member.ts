import { type MacAddress, randomMac } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import { Member } from "@burstline/ethdev/kit";

export const NO_ADDRESS = "00:00:00:00:00:00" as MacAddress;

/** A port of the program's, for as long as it is in a bond. */
export class BondMember extends Member {
  /** Unlike `port`, it is also set on the way in and out. */
  readonly lent: Port;
  /** The address that it came with, or a random one if it had none. */
  readonly ownAddress: MacAddress;
  /** Its place among the members, which a flow's hash names. Until the bond next starts, it keeps that whoever leaves. */
  slot: number;
  /** What it has refused, and the log has been told. */
  readonly refusals = new Set<string>();

  constructor(port: Port, slot: number) {
    super(`port${port.id}`, { visible: true });
    this.lent = port;
    this.ownAddress = port.settings.macAddress === NO_ADDRESS ? randomMac() : port.settings.macAddress;
    this.slot = slot;
  }

  get isUp(): boolean {
    return this.port?.link.up === true;
  }
}
