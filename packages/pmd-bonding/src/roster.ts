import { BurstlineError } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import { Limit } from "./layout.ts";
import { BondMember } from "./member.ts";

/** Who is in a bond, in which slot, and which of them is the primary. */
export class Roster {
  /** In the order in which they came. */
  members: readonly BondMember[] = [];
  /** The primary that was asked for. */
  preferred: BondMember | undefined;
  primary: BondMember | undefined;
  /** Vacant ones included. */
  private slots = 0;

  enter(port: Port): BondMember {
    if (this.members.length === Limit.Members)
      throw new BurstlineError("ENOMEM", `a bond has at most ${Limit.Members} members`);
    let slot = 0;
    while (this.members.some((member) => member.slot === slot)) slot++;
    const member = new BondMember(port, slot);
    this.members = [...this.members, member];
    return member;
  }

  strike(member: BondMember): void {
    this.members = this.members.filter((other) => other !== member);
    if (this.preferred === member) this.preferred = undefined;
  }

  find(port: Port): BondMember {
    const member = this.members.find((each) => each.port === port);
    if (member) return member;
    const ids = this.members.map(({ lent }) => lent.id).join(", ");
    throw new BurstlineError("EINVAL", `port ${port.id} is not its member: it has ${ids || "none"}`);
  }

  /** Closes the gaps that members have left. That moves flows, so it is for when none is under way. */
  renumber(): void {
    for (const [slot, member] of this.members.entries()) member.slot = slot;
    this.slots = this.members.length;
  }

  bySlot<T>(members: readonly BondMember[], make: (member: BondMember) => T): (T | undefined)[] {
    const result = new Array<T | undefined>(this.slots).fill(undefined);
    for (const member of members) result[member.slot] = make(member);
    return result;
  }

  /** As in DPDK, only a primary that was asked for takes the traffic back when its link returns. */
  choosePrimary(present: readonly BondMember[], active: readonly BondMember[]): void {
    this.slots = Math.max(this.slots, ...present.map(({ slot }) => slot + 1));
    const among = active.length > 0 ? active : present;
    const candidates = [this.preferred, active.length > 0 ? this.primary : undefined];
    this.primary = candidates.find((member) => member && among.includes(member)) ?? among[0];
  }
}
