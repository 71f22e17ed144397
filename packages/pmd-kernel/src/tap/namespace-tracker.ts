import { fstatSync, statSync } from "node:fs";
import { BurstlineError } from "@burstline/config";
import { type LinkSettings, type LinkState, links, sys } from "@burstline/linux/kit";
import { log } from "../host/log.ts";
import { inNetworkNamespace } from "./namespace.ts";
import type { TunDescriptors } from "./tun-descriptors.ts";
import { describeTun } from "./tun-links.ts";

const POLL_MS = 200;

/**
 * Reaches an interface in whichever network namespace it has been moved to. Its descriptors work there as they did
 * here, and only they can tell a move from a deletion.
 */
export class NamespaceTracker {
  private readonly descriptors: TunDescriptors;
  private readonly poll: () => void;
  private last: LinkState;
  private dropped = 0;
  private timer: NodeJS.Timeout | undefined;
  private refused = false;

  /** `poll` is called from time to time while it is away: a socket that listened there would keep the namespace alive. */
  constructor(descriptors: TunDescriptors, poll: () => void) {
    this.descriptors = descriptors;
    this.poll = poll;
    this.last = links.get(descriptors.firstName);
  }

  /** As of the last `find`. */
  get away(): boolean {
    return this.timer !== undefined;
  }

  /** False while it is in a namespace that we may not enter. */
  get reachable(): boolean {
    return !this.away || !this.refused;
  }

  /** Undefined once it has been deleted. */
  find(): LinkState | undefined {
    const here = links.find(this.last.index);
    const name = this.descriptors.name();
    // While it is away, an interface here may come to have the same index and name.
    const home = here?.name === name && (!this.away || this.isHome());
    if (home || name === undefined) this.close();
    else this.timer ??= setInterval(this.poll, POLL_MS).unref();
    if (name === undefined) return undefined;
    this.last = (home ? here : this.findAway(name)) ?? this.last;
    return this.last;
  }

  change(link: Pick<LinkState, "index" | "name">, changes: Partial<LinkSettings>): void {
    this.visit(() => links.change(link, changes));
  }

  /** The frames that the kernel has dropped on their way to us, as far as that can be known. */
  drops(): number {
    try {
      const name = this.find()?.name;
      if (name !== undefined) this.dropped = this.visit(() => describeTun(name))?.dropped ?? this.dropped;
    } catch (error) {
      if (!(error instanceof BurstlineError)) throw error;
    }
    return this.dropped;
  }

  close(): void {
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private findAway(name: string): LinkState | undefined {
    try {
      return this.visit(() => links.find(name));
    } catch (error) {
      if (!(error instanceof BurstlineError)) throw error;
      // Anything else means that it is on the move or being deleted, and the next look will tell.
      if (error.code !== "EPERM" && error.code !== "EINVAL") return undefined;
      if (!this.refused) log.notice(`${name} has moved, and its link and settings are unknown: ${error.message}`);
      this.refused = true;
      return { ...this.last, up: true, carrier: true };
    }
  }

  private isHome(): boolean {
    try {
      return this.withNamespace((fd) => fstatSync(fd).ino === statSync("/proc/thread-self/ns/net").ino);
    } catch {
      // The index and the name will have to do.
      return true;
    }
  }

  private visit<T>(action: () => T): T {
    return this.away ? this.withNamespace((fd) => inNetworkNamespace(fd, action)) : action();
  }

  private withNamespace<T>(action: (fd: number) => T): T {
    const fd = this.descriptors.openNamespace();
    try {
      return action(fd);
    } finally {
      sys.close(fd);
    }
  }
}
