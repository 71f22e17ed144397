import { BurstlineError, type MacAddress } from "@burstline/config";
import type { Device, DeviceEvents, Link } from "@burstline/ethdev";
import { type LinkSettings, type LinkState, links } from "@burstline/linux/kit";
import { log } from "./log.ts";
import { RECEIVE_MODES, type ReceiveMode, ReceiveModes } from "./receive-modes.ts";

const NO_ADDRESS = "00:00:00:00:00:00" as MacAddress;
const MIN_MTU = 68;
const MAX_MTU = 65535;

/** To be put back, should the process end before they are closed. */
const open = new Set<HostInterface>();
process.on("exit", () => {
  for (const host of open) host.close();
});

const ARPHRD_ETHER = 1;
const ARPHRD_LOOPBACK = 772;

export function requireEthernet(name: string): void {
  const { hardware } = links.get(name);
  if (hardware === ARPHRD_ETHER || hardware === ARPHRD_LOOPBACK) return;
  throw new BurstlineError("ENOTSUP", `${name} is not an Ethernet interface: its hardware type is ${hardware}`);
}

export interface HostInterfaceOptions {
  /** False for an interface that is ours, and goes with the port. */
  readonly restore?: boolean;
  /** How to reach an interface that may leave this network namespace and still be the port's. */
  readonly links?: Pick<typeof links, "find" | "change">;
  /**
   * For a tap, which lets everything in whatever its modes, so that they are only for show. False while they cannot be
   * shown, because its index is that of another namespace.
   */
  showsModes?(): boolean;
  /** Runs when the interface has changed, before the port hears of it. */
  onChange?(now: LinkState, before: LinkState): void;
}

/** A kernel interface behind a port. Each follows the other, and what the port changed is put back at its close. */
export class HostInterface {
  private current: LinkState;
  private gone = false;
  private heldDown = false;
  private readonly events: DeviceEvents;
  private readonly options: HostInterfaceOptions;
  private readonly links: NonNullable<HostInterfaceOptions["links"]>;
  /** For each setting that we changed, what it was and what we made it. */
  private readonly changed = new Map<keyof LinkSettings, { readonly original: unknown; readonly ours: unknown }>();
  private readonly unwatch: () => void;
  private readonly memberships = new ReceiveModes();
  /** Whether the port is in each mode because it wants to be, only while the interface's flag is set, or not at all. */
  private readonly modes: Record<ReceiveMode, "own" | "flag" | "off"> = { promiscuous: "off", allMulticast: "off" };

  constructor(name: string, events: DeviceEvents, options: HostInterfaceOptions = {}) {
    this.events = events;
    this.options = options;
    this.links = options.links ?? links;
    // Watch first, so that no change falls between the two.
    this.unwatch = links.watch(() => this.refresh());
    try {
      this.current = links.get(name);
      // Nobody will ask a port for a mode that it has already, so it holds those that it finds.
      for (const mode of RECEIVE_MODES) if (this.current[mode]) this.setMode(mode, true);
    } catch (error) {
      this.unwatch();
      this.memberships.close();
      throw error;
    }
    open.add(this);
  }

  get state(): LinkState {
    return this.current;
  }

  get capabilities(): Device["capabilities"] {
    return { minMtu: Math.max(MIN_MTU, this.current.minMtu), maxMtu: Math.min(MAX_MTU, this.current.maxMtu) };
  }

  get settings(): Device["settings"] {
    const { mac = NO_ADDRESS, mtu } = this.current;
    const { promiscuous, allMulticast } = this.modes;
    return { macAddress: mac, mtu, promiscuous: promiscuous !== "off", allMulticast: allMulticast !== "off" };
  }

  get apply(): NonNullable<Device["apply"]> {
    return {
      mtu: (mtu) => this.change({ mtu }),
      macAddress: (mac) => this.change({ mac }),
      promiscuous: (on) => this.setMode("promiscuous", on),
      allMulticast: (on) => this.setMode("allMulticast", on),
      linkEnabled: (up) => {
        this.change({ up });
        this.heldDown = !up;
      },
    };
  }

  link(): Link {
    return { up: this.current.up && this.current.carrier, speed: 10_000, fullDuplex: true, autonegotiated: false };
  }

  /** For the port's start. */
  bringUp(): void {
    if (!this.heldDown) this.change({ up: true });
  }

  /** Others may keep the interface in a mode that the port has left. The port's own filter then does the work. */
  setMode(mode: ReceiveMode, on: boolean): void {
    if (on) this.hold(mode);
    else this.release(mode);
    this.modes[mode] = on ? "own" : "off";
  }

  /** Does nothing to a setting that has the value already, which therefore needs no privilege. */
  change(changes: Partial<LinkSettings>): void {
    this.refresh();
    const before = this.current;
    const keys = (Object.keys(changes) as (keyof LinkSettings)[]).filter((key) => changes[key] !== before[key]);
    if (keys.length === 0) return;
    this.links.change(before, changes);
    for (const key of keys) {
      const earlier = this.changed.get(key);
      this.changed.set(key, {
        original: earlier?.ours === before[key] ? earlier?.original : before[key],
        ours: changes[key],
      });
    }
    this.refresh();
  }

  /** Puts back each setting that still has the value which we gave it. */
  close(): void {
    this.unwatch();
    this.memberships.close();
    if (!open.delete(this) || this.options.restore === false) return;
    for (const [key, { original, ours }] of [...this.changed].reverse()) {
      try {
        const now = this.links.find(this.current.index);
        if (now && now[key] === ours) this.links.change(now, { [key]: original });
      } catch (error) {
        if (!(error instanceof BurstlineError)) throw error;
        log.warning(error.message);
      }
    }
  }

  /** Looks at the interface again. Any change in this namespace does that by itself. */
  refresh(): void {
    if (this.gone) return;
    const before = this.current;
    const now = this.links.find(before.index);
    if (!now) {
      this.gone = true;
      this.events.removed();
      return;
    }
    this.current = now;
    for (const mode of RECEIVE_MODES)
      if (now[mode] !== before[mode] && this.modes[mode] !== "own") this.modes[mode] = now[mode] ? "flag" : "off";
    this.options.onChange?.(now, before);
    this.events.settingsChanged(this.settings);
    this.events.linkChanged();
  }

  private hold(mode: ReceiveMode): void {
    const { showsModes } = this.options;
    try {
      if (showsModes?.() ?? true) this.memberships.hold(mode, this.current);
    } catch (error) {
      // Only a tap port gets this far without packet sockets.
      if (!(error instanceof BurstlineError) || (error.code !== "EPERM" && error.code !== "ENOTSUP")) throw error;
      if (showsModes || this.current[mode]) return;
      this.change({ [mode]: true });
      log.notice(`${this.current.name} gets the flag ${mode}, which SIGKILL would leave set: ${error.message}`);
    }
  }

  private release(mode: ReceiveMode): void {
    this.memberships.release(mode);
    if (this.changed.get(mode)?.ours === true) this.change({ [mode]: false });
  }
}
