import { EntryValue, Register } from "@burstline/ef10-registers";
import type { Bar } from "@burstline/model-kit";
import { demand } from "../mcdi/refusal.ts";
import { EventQueue, type EventQueueSetup } from "./event-queue.ts";

/** Memory cannot show a write of the value that it holds, so the card leaves this in each read pointer. */
const TAKEN = -1;
/** A line interrupt has a status bit for each of these. */
export const VECTORS = 32;

/** The function's event queues, and their interrupts. */
export class EventQueues {
  /** The queue to which LOG_CTRL has sent the controller's own events. */
  listener: number | undefined;
  private readonly bar: Bar;
  private readonly interrupt: () => void;
  private queues: EventQueue[] = [];

  constructor(bar: Bar, interrupt: () => void) {
    this.bar = bar;
    this.interrupt = interrupt;
  }

  find(instance: number): EventQueue | undefined {
    return this.queues.find(({ setup }) => setup.instance === instance);
  }

  demand(instance: number): EventQueue {
    const queue = this.find(instance);
    demand(queue, "EINVAL", `there is no event queue ${instance}`);
    return queue;
  }

  add(setup: EventQueueSetup): EventQueue {
    demand(!this.find(setup.instance), "EALREADY", `event queue ${setup.instance} is there already`);
    const queue = new EventQueue(setup, () => this.wake(setup));
    this.bar.write(setup.register, TAKEN);
    this.queues.push(queue);
    return queue;
  }

  remove(instance: number): void {
    const queue = this.find(instance);
    demand(queue, "EALREADY", `there is no event queue ${instance}`);
    demand(queue.users === 0, "EBUSY", `${queue.users} queues still report to event queue ${instance}`);
    this.queues = this.queues.filter((each) => each !== queue);
  }

  clear(): void {
    this.queues = [];
    this.bar.clear(Register.BIU_INT_ISR);
  }

  /** Sends an event of the controller's, if the driver listens. */
  notify(code: number, data: number): void {
    if (this.listener !== undefined) this.find(this.listener)?.postMcdi(code, data);
  }

  poll(): void {
    const { bar, queues } = this;
    for (let index = 0; index < queues.length; index++) {
      const { register, interrupts, target } = queues[index].setup;
      const readPointer = bar.read(register);
      if (readPointer === TAKEN || !bar.replace(register, readPointer, TAKEN)) continue;
      // Memory cannot see the read that clears the status, so this stands for it.
      if (interrupts) bar.change(Register.BIU_INT_ISR, 0, 1 << target);
      queues[index].prime(readPointer);
    }
  }

  private wake({ instance, interrupts, target }: EventQueueSetup): void {
    if (interrupts) {
      this.bar.change(Register.BIU_INT_ISR, 1 << target);
      this.interrupt();
    } else {
      this.find(target)?.postDriver(EntryValue.DRV_WAKE_UP_EV, instance);
    }
  }
}
