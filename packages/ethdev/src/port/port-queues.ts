import { BurstlineError } from "@burstline/config";
import { LogType, type Recipe, type Ring } from "@burstline/core";
import type { Direction, PortSetup, QueueSetup } from "../config/configuration.ts";
import type { QueueUse } from "../pending/limits.ts";
import { QueueCounters } from "../queues/counters.ts";
import { type RxQueue, type TxQueue, TxStatus } from "../queues/queue.ts";
import type { SoftwareFlows } from "../software/flow/engine.ts";
import type { SoftwareTm } from "../software/tm/engine.ts";
import { Backlogs } from "./backlogs.ts";
import type { DesiredState } from "./desired-state.ts";
import type { Device } from "./device.ts";
import type { Port } from "./port.ts";
import { ownQueue, QueueStack } from "./queue-stack.ts";

const log = new LogType("lib.ethdev");

/** A port's queues: which of them carry packets now, and how to make each. */
export class PortQueues {
  private readonly port: Port;
  private readonly device: Device;
  private readonly desired: DesiredState;
  private readonly stack: QueueStack;
  private readonly backlogs = new Backlogs();

  constructor(port: Port, device: Device, desired: DesiredState, flows: SoftwareFlows | undefined, tm: SoftwareTm) {
    this.port = port;
    this.device = device;
    this.desired = desired;
    this.stack = new QueueStack(device, flows, tm);
  }

  /** Whether any of them may. */
  get carry(): boolean {
    const { state, removed, settings } = this.port;
    return state === "started" && !removed && settings.linkEnabled;
  }

  info(direction: Direction, id: number): ReturnType<Port["queueInfo"]> {
    const queue = this.get(direction, id);
    const started = this.port.state === "started" && !this.desired.isQueueStopped(direction, id);
    return { ...queue, started, burstMode: this.device.burstMode?.(direction, id) };
  }

  /** The device has a queue for as long as any lcore may. */
  async setStarted(direction: Direction, id: number, started: boolean, republish: () => Promise<void>): Promise<void> {
    if (this.port.state !== "started") throw new BurstlineError("EINVAL", "start it before you start or stop a queue");
    const queue = this.get(direction, id);
    if (this.desired.isQueueStopped(direction, id) !== started) return;
    if (started) await this.device.setQueueStarted?.(direction, id, true);
    this.desired.setQueueStopped(queue, !started);
    await republish();
    if (!started) await this.device.setQueueStarted?.(direction, id, false);
  }

  rx(id: number, use: QueueUse): Recipe<RxQueue> {
    const queue = this.active("rx", id);
    return queue ? this.stack.rx(queue, this.desired.settings, use) : ownQueue("closedRx");
  }

  tx(id: number, use: QueueUse): Recipe<TxQueue> {
    const queue = this.active("tx", id);
    if (queue) return this.stack.tx(queue, use);
    return ownQueue("closedTx", this.port.removed || this.port.state === "closed" ? TxStatus.Gone : TxStatus.Full);
  }

  rxWarmUp(id: number, use: QueueUse): Recipe<RxQueue> | undefined {
    const queue = this.active("rx", id);
    return queue ? this.stack.rxWarmUp(queue, this.desired.settings, use) : this.rx(id, use);
  }

  txWarmUp(id: number, use: QueueUse): Recipe<TxQueue> | undefined {
    const queue = this.active("tx", id);
    return queue ? this.stack.txWarmUp(queue, use) : this.tx(id, use);
  }

  backlog(queue: number): Ring | undefined {
    return this.port.state === "started" ? this.backlogs.of(this.port.id, queue) : undefined;
  }

  /** After the lcores have let go of them. `txCounters` gives the address of a transmit queue's own counters. */
  stop(txCounters: (queue: number) => number): void {
    const { name, setup } = this.port;
    this.stack.stop(setup as PortSetup);
    this.backlogs.discard((queue, packets) => {
      new QueueCounters(txCounters(queue)).addErrors(packets);
      log.warning(`${name}: stopped with ${packets} packets still waiting for room in transmit queue ${queue}`);
    });
  }

  destroy(): void {
    this.backlogs.destroy();
  }

  private get(direction: Direction, id: number): QueueSetup {
    const queue = this.port.setup?.[direction][id];
    if (!queue) throw new BurstlineError("EINVAL", `${this.port.name}: it has no ${direction} queue ${id}`);
    return queue;
  }

  private active(direction: Direction, id: number): QueueSetup | undefined {
    return this.carry && !this.desired.isQueueStopped(direction, id) ? this.port.setup?.[direction][id] : undefined;
  }
}
