import { macBytes } from "@burstline/config";
import { arena } from "@burstline/core";
import { Cast } from "@burstline/model-kit";
import type { Frame } from "../frame/frame.ts";
import { Protocol } from "../frame/protocols.ts";
import { demand } from "../refusal.ts";
import type { OuterVlan } from "./outer-vlan.ts";
import type { VfPolicy } from "./policy.ts";

const { u8 } = arena;

const MAC_LENGTH = 6;
const VLANS = 4096;
const BROADCAST = Buffer.alloc(MAC_LENGTH, 0xff);

export const isMulticast = (address: Uint8Array): boolean => (address[0] & 1) !== 0;

export function isAddressAt(address: Uint8Array, data: number): boolean {
  for (let at = MAC_LENGTH - 1; at >= 0; at--) if (u8[data + at] !== address[at]) return false;
  return true;
}

const without = (addresses: readonly Buffer[], gone: readonly Buffer[]): Buffer[] =>
  addresses.filter((address) => !gone.some((each) => each.equals(address)));

/** The frames that a VF gets and may send. A request beyond its policy is refused, and changes nothing. */
export class Filters {
  /** It can be replaced, but not removed. */
  own: Buffer;
  /** For a driver that has no way to ask for any. */
  takesAllVlans = false;
  policy: VfPolicy;
  private readonly outerVlan: OuterVlan | undefined;
  private others: Buffer[] = [];
  private vlans = new Set<number>();
  private allUnicast = false;
  private allMulticast = false;

  constructor(policy: VfPolicy, outerVlan?: OuterVlan) {
    this.outerVlan = outerVlan;
    this.policy = policy;
    this.own = Buffer.from(macBytes(policy.mac));
  }

  get hasVlans(): boolean {
    return this.vlans.size > 0;
  }

  addAddresses(addresses: readonly Buffer[], primary: Buffer | undefined): void {
    const { maySetMac, maxAddresses } = this.policy;
    const own = primary ?? this.own;
    const fresh = without([own, ...addresses], [this.own]);
    demand(
      fresh.every((address) => address.some(Boolean)),
      "EINVAL",
      "an address cannot be all zeros",
    );
    demand(maySetMac || fresh.every(isMulticast), "EPERM", "allow-set-mac is off");
    const others = [...this.others];
    for (const address of addresses) others.push(...without([address], [BROADCAST, ...others]));
    demand(without(others, [own]).length <= maxAddresses, "ENOSPC", `max-mac-filters is ${maxAddresses}`);
    this.own = own;
    this.others = others;
  }

  removeAddresses(addresses: readonly Buffer[]): void {
    this.others = without(this.others, addresses);
  }

  /** VLAN 0 needs no filter. */
  addVlans(ids: readonly number[]): void {
    const { maxVlans } = this.policy;
    const vlans = new Set([...this.vlans, ...ids.filter((id) => id !== 0)]);
    demand(
      ids.every((id) => id < VLANS),
      "EINVAL",
      "there is no such VLAN",
    );
    demand(vlans.size <= maxVlans, "ENOSPC", `max-vlan-allowed is ${maxVlans}`);
    this.vlans = vlans;
  }

  removeVlans(ids: readonly number[]): void {
    for (const id of ids) this.vlans.delete(id);
  }

  setPromiscuous(unicast: boolean, multicast: boolean): void {
    demand(this.policy.mayBePromiscuous || !(unicast || multicast), "EPERM", "allow-promisc is off");
    this.allUnicast = unicast;
    this.allMulticast = multicast;
  }

  hasVlan(id: number): boolean {
    return this.vlans.has(id);
  }

  acceptsAddressOf(frame: Frame): boolean {
    if (frame.cast === Cast.BROADCAST) return true;
    return (frame.cast === Cast.UNICAST ? this.allUnicast : this.allMulticast) || this.hasAddressAt(frame.data);
  }

  isSpoofed(frame: number): boolean {
    const source = frame + MAC_LENGTH;
    return this.policy.antiSpoof && ((u8[source] & 1) !== 0 || !this.hasAddressAt(source));
  }

  hasAddressAt(data: number): boolean {
    const { others } = this;
    if (isAddressAt(this.own, data)) return true;
    for (let index = 0; index < others.length; index++) if (isAddressAt(others[index], data)) return true;
    return false;
  }

  /** `granted` says that a rule of the switch lets that VLAN in. */
  acceptsVlanOf(frame: Frame, granted: boolean): boolean {
    const { outerVlan } = this;
    if (outerVlan === undefined)
      return frame.vlan === 0 || granted || this.allUnicast || this.takesAllVlans || this.vlans.has(frame.vlan);
    return (
      outerVlan.strips || (frame.vlan === outerVlan.portVlan && frame.word(Protocol.FIRST_TAG, 0) === outerVlan.tpid)
    );
  }
}
