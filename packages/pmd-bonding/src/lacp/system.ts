import type { MacAddress } from "@burstline/config";
import type { LacpConfig } from "./config.ts";
import { type Actor, LacpLink } from "./link.ts";
import { select } from "./selection.ts";

/** All of one bond's LACP. It does no I/O and reads no clock: give its links what has come, `run` it, and send theirs. */
export class LacpSystem implements Actor {
  config: LacpConfig;
  private address: MacAddress;
  private readonly links = new Set<LacpLink>();
  private groups: readonly (readonly LacpLink[])[] = [];

  constructor(system: MacAddress, config: LacpConfig) {
    this.address = system;
    this.config = config;
  }

  get system(): MacAddress {
    return this.address;
  }

  /** To its partners it is then another system, so its links start afresh. */
  setSystem(address: MacAddress, now: number): void {
    if (address === this.address) return;
    this.address = address;
    for (const link of this.links) link.unselect(now);
  }

  add(portNumber: number): LacpLink {
    const link = new LacpLink(this, portNumber);
    this.links.add(link);
    return link;
  }

  remove(link: LacpLink): void {
    this.links.delete(link);
  }

  /** The first of the links that it could be aggregated with, or itself. */
  aggregatorOf(link: LacpLink): LacpLink {
    return this.groups.find((group) => group.includes(link))?.[0] ?? link;
  }

  run(now: number): void {
    for (const link of this.links) link.age(now);
    this.groups = select([...this.links], this.config, now);
    for (const link of this.links) link.runMux(now);
  }
}
