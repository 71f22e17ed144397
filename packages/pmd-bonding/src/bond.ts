import { EventEmitter } from "node:events";
import type { Port } from "@burstline/ethdev";
import type { LacpConfig } from "./lacp/config.ts";
import type { LacpStatus } from "./lacp/status.ts";
import type { BondingMode, XmitPolicy } from "./mode.ts";

/** Members are given by their ports' ids. */
export interface BondStatus {
  readonly mode: BondingMode;
  readonly xmitPolicy: XmitPolicy;
  /** In the order in which they came. */
  readonly members: readonly number[];
  /** Those that can carry traffic now. A bond that is stopped has none. */
  readonly active: readonly number[];
  /** The member that acts as the primary now. */
  readonly primary: number | undefined;
  /** The one that was asked for, which is the primary whenever it has a link. */
  readonly preferredPrimary: number | undefined;
  /** Milliseconds between looks at the members' links, or 0 if the bond relies on their events. */
  readonly monitorPeriod: number;
}

export interface BondChanges {
  /** Only while the bond is stopped. */
  readonly mode?: BondingMode;
  readonly xmitPolicy?: XmitPolicy;
  /** One of its members. */
  readonly primary?: Port;
  readonly monitorPeriod?: number;
  /** It takes effect in 802.3ad mode, and is kept in the others. */
  readonly lacp?: Partial<LacpConfig>;
}

export interface BondControl {
  status(): BondStatus;
  lacp(): LacpStatus;
  add(port: Port): Promise<void>;
  drop(port: Port): Promise<void>;
  change(changes: BondChanges): Promise<void>;
}

interface BondEvents {
  /** It has other members, other active ones or another primary, or has been `set`. */
  change: [status: BondStatus];
}

/** What a program can do with a bond beyond the port contract. All of it is safe under traffic. */
export class Bond extends EventEmitter<BondEvents> {
  private readonly control: BondControl;

  /** @internal Programs use `bondOf`. */
  constructor(control: BondControl) {
    super();
    this.control = control;
  }

  status(): BondStatus {
    return this.control.status();
  }

  /** How it speaks LACP, and what each link has agreed with its partner. */
  lacp(): LacpStatus {
    return this.control.lacp();
  }

  /** The port starts and stops with the bond from now on, and has the bond's settings, queues and flow rules. */
  add(port: Port): Promise<void> {
    return this.control.add(port);
  }

  /** The port is left stopped, with the address, settings and configuration that it came with. */
  remove(port: Port): Promise<void> {
    return this.control.drop(port);
  }

  /** Changes all of these, or, if one is refused, none. */
  set(changes: BondChanges): Promise<void> {
    return this.control.change(changes);
  }
}

/** Undefined for any other kind of port. */
export function bondOf(port: Port): Bond | undefined {
  return port.extras instanceof Bond ? port.extras : undefined;
}
