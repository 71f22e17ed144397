import { BurstlineError } from "@burstline/config";
import type { DeviceEvents } from "@burstline/ethdev";
import { type LinkState, links } from "@burstline/linux/kit";
import { HostInterface } from "../host/host-interface.ts";
import { log } from "../host/log.ts";
import { claimRemote, countRefused, endRedirection, redirect } from "./redirection.ts";

/** Their filters must go, should the process end before they are closed. */
const open = new Set<Remote>();
process.on("exit", () => {
  for (const remote of open) remote.close();
});

/** For what happens with no caller to tell. */
export function warnOnFailure(action: () => void): void {
  try {
    action();
  } catch (error) {
    if (!(error instanceof BurstlineError)) throw error;
    // An interface that has gone needs nothing more.
    if (error.code !== "ENODEV") log.warning(error.message);
  }
}

/** The interface that a tap stands in for: what arrives on it goes to the tap, and what the port sends leaves by it. */
export class Remote {
  readonly host: HostInterface;
  /** The tap as it was when the filters were made. */
  private joined: LinkState | undefined;
  private gone = false;
  /** Frames that it has refused: under filters that have been removed since, and under the present ones. */
  private readonly refusals = { earlier: 0, present: 0 };

  /** `onChange` runs when the remote may have changed or gone. */
  constructor(name: string, tap: HostInterface, events: DeviceEvents, onChange: () => void) {
    const remote = links.get(name);
    if (remote.index === tap.state.index) throw new BurstlineError("EINVAL", `${name} cannot be its own remote`);
    claimRemote(remote, tap.state);
    // A missing privilege or kernel feature should show now, and not at the start.
    redirect(tap.state, [{ action: "redirect", target: remote.index }]);
    endRedirection(tap.state);
    tap.change({ mac: remote.mac, mtu: Math.min(remote.mtu, tap.state.maxMtu) });
    const removed = (): void => {
      this.gone = true;
      onChange();
      events.removed();
    };
    this.host = new HostInterface(
      name,
      // The port takes its settings from the tap.
      { ...events, removed, settingsChanged() {} },
      {
        onChange(now, before) {
          if (now.mac !== before.mac) warnOnFailure(() => tap.change({ mac: now.mac }));
          if (now.mtu !== before.mtu) warnOnFailure(() => tap.change({ mtu: Math.min(now.mtu, tap.state.maxMtu) }));
          onChange();
        },
      },
    );
    open.add(this);
  }

  /** True if a frame that the port sends can leave. */
  get carries(): boolean {
    return this.joined !== undefined && !this.gone && this.host.link().up;
  }

  /** The frames that the tap has taken from the port, and that could not leave by the remote. */
  countRefused(): number {
    const { joined, refusals } = this;
    warnOnFailure(() => {
      if (joined) refusals.present = countRefused(joined) ?? refusals.present;
    });
    return refusals.earlier + refusals.present;
  }

  /** Makes the filters fit the tap as it is now. With no tap, the host's stack has the remote to itself again. */
  join(wanted: LinkState | undefined): void {
    const tap = this.gone ? undefined : wanted;
    if (tap?.index === this.joined?.index && tap?.mac === this.joined?.mac) return;
    this.part();
    if (!tap) return;
    const remote = this.host.state;
    claimRemote(remote, tap);
    redirect(tap, [{ action: "redirect", target: remote.index }]);
    try {
      // The port's address filter decides about the copies, as the remote's own has before it.
      redirect(remote, [
        { destination: tap.mac, action: "redirect", target: tap.index },
        { action: "mirror", target: tap.index },
      ]);
    } catch (error) {
      endRedirection(tap);
      throw error;
    }
    this.joined = tap;
  }

  close(): void {
    open.delete(this);
    this.part();
    this.host.close();
  }

  private part(): void {
    const tap = this.joined;
    Object.assign(this.refusals, { earlier: this.countRefused(), present: 0 });
    this.joined = undefined;
    if (tap) for (const link of [this.host.state, tap]) warnOnFailure(() => endRedirection(link));
  }
}
