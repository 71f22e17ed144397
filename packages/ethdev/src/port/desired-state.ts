import type { Direction, PortSetup, QueueSetup } from "../config/configuration.ts";
import {
  type ConfigChanges,
  DEFAULT_CONFIG,
  edited,
  type NextConfig,
  switchingOffloads,
} from "../config/next-config.ts";
import { RxOffload } from "../config/offloads.ts";
import type { PortSettings } from "../config/settings.ts";

/** All that has been asked of a port. It is kept nowhere else: a device that must be set up again reads it here. */
export class DesiredState {
  settings: PortSettings;
  /** The settings that have been set, and not merely found on the device. */
  chosen: readonly (keyof PortSettings)[] = [];
  nextConfig = DEFAULT_CONFIG;
  /** `nextConfig` has changed since the port was configured. */
  edited = false;
  /** The last configuration, even after a reset. */
  setup: PortSetup | undefined;
  private readonly stoppedQueues = new Set<QueueSetup>();

  constructor(settings: PortSettings) {
    this.settings = settings;
  }

  edit(changes: ConfigChanges): void {
    this.nextConfig = edited(this.nextConfig, changes);
    this.edited = true;
  }

  replace(config: NextConfig): void {
    this.nextConfig = config;
    this.edited = config.pool !== undefined;
  }

  /** Edits that came while the device was being configured stay for the next time. */
  configured(config: NextConfig, setup: PortSetup, nextAtTheTime: NextConfig): void {
    this.setup = setup;
    if (this.nextConfig !== nextAtTheTime) return;
    this.nextConfig = config;
    this.edited = false;
  }

  /** For settings that the device has now. */
  record(changes: Partial<PortSettings>): void {
    this.settings = { ...this.settings, ...changes };
  }

  /** A VLAN offload is both a setting and a part of the configuration, and the next start must not undo it. */
  carryVlanOffloads(before: PortSettings): void {
    const { vlanOffloads: now, vlanStripByQueue: queues = {} } = this.settings;
    const was = before.vlanOffloads;
    const carry = (rx: ConfigChanges["rx"]): void => {
      this.nextConfig = edited(this.nextConfig, { rx });
    };
    if (was !== now) carry(switchingOffloads(this.nextConfig.rx, now & ~was, was & ~now));
    for (const key of Object.keys({ ...before.vlanStripByQueue, ...queues })) {
      const id = Number(key);
      if (queues[id] === before.vlanStripByQueue?.[id]) continue;
      const { offloads, overrides } = this.nextConfig.rx;
      const others = (overrides[id]?.offloads ?? offloads) & ~RxOffload.VLAN_STRIP;
      const strips = queues[id] ?? (now & RxOffload.VLAN_STRIP) !== 0;
      carry({ overrides: { [id]: { offloads: others | (strips ? RxOffload.VLAN_STRIP : 0) } } });
    }
  }

  startQueues({ rx, tx }: PortSetup): void {
    this.stoppedQueues.clear();
    for (const queue of [...rx, ...tx]) if (queue.deferredStart) this.stoppedQueues.add(queue);
  }

  setQueueStopped(queue: QueueSetup, stopped: boolean): void {
    if (stopped) this.stoppedQueues.add(queue);
    else this.stoppedQueues.delete(queue);
  }

  /** Of a port that is started. */
  isQueueStopped(direction: Direction, id: number): boolean {
    const queue = this.setup?.[direction][id];
    return queue === undefined || this.stoppedQueues.has(queue);
  }
}
