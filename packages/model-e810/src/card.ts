// The entry of the card's thread.
import type { Card, CardHost, CardSetup, CardVf, FunctionHost, VfSetup } from "@burstline/emulator";
import { postLogs } from "./admin-queue/firmware-logs.ts";
import { pollLink, setFault } from "./admin-queue/link.ts";
import { runCommand } from "./admin-queue/queues.ts";
import type { Executor } from "./control-rings.ts";
import type { Guest } from "./guest/guest.ts";
import type { FaultName } from "./link/faults.ts";
import { Resets } from "./resets.ts";
import { pollQueueControls } from "./rx/queue-control.ts";
import { Receiver } from "./rx/receiver.ts";
import { Transmitter } from "./tx/transmitter.ts";
import type { VfPolicy } from "./vf/policy.ts";
import { SriovDevice } from "./vf/sriov-device.ts";

/** Looking at every queue's control register costs as much as several packets, so a busy card does it less often. */
const BUSY_POLLS_FOR_EACH_SCAN = 16;

class E810 implements Card {
  readonly traps: Guest | undefined;
  readonly vfAdmin: Card["vfAdmin"];
  private readonly device: SriovDevice;
  private readonly resets: Resets;
  private readonly receiver: Receiver;
  private readonly transmitter: Transmitter;
  private readonly execute: Executor = (descriptor, buffer) => runCommand(this.device, descriptor, buffer);
  private busyPolls = 0;

  constructor(device: SriovDevice) {
    this.device = device;
    this.traps = device.guest;
    this.vfAdmin = device.host.admin;
    this.resets = new Resets(device);
    this.receiver = new Receiver(device);
    this.transmitter = new Transmitter(device, this.receiver);
  }

  poll(): boolean {
    const { traps } = this;
    if (traps === undefined) return this.work();
    const relayed = traps.relay();
    if (traps.takeWritten()) this.busyPolls = 0;
    const worked = this.work();
    traps.interrupt();
    return relayed || worked;
  }

  private work(): boolean {
    const { device } = this;
    if (this.resets.poll()) return true;
    device.interrupts.poll();
    postLogs(device);
    device.host.yieldToPfDriver();
    let worked = device.adminQueue.serve(this.execute);
    pollLink(device);
    if (device.lldp.running) device.lldp.poll();
    if (this.busyPolls === 0) device.clock.tick();
    if (this.busyPolls === 0 && pollQueueControls(device)) worked = true;
    if (this.busyPolls === 0 && device.host.poll()) worked = true;
    if (this.transmitter.poll()) worked = true;
    if (this.receiver.poll()) worked = true;
    this.busyPolls = worked ? (this.busyPolls + 1) % BUSY_POLLS_FOR_EACH_SCAN : 0;
    return worked;
  }

  reset(): void {
    this.device.resetFunction();
  }

  setFault(name: string, value: number | undefined): void {
    setFault(this.device, name as FaultName, value);
  }

  addVf(setup: VfSetup, host: FunctionHost): CardVf {
    return this.traps?.addVf(setup, host) ?? this.device.host.add(setup as VfSetup<VfPolicy>, host);
  }

  powerOff(): void {
    this.transmitter.destroy();
    this.receiver.destroy();
    this.device.outbox.destroy();
  }
}

export function powerOn(setup: CardSetup, host: CardHost): Card {
  return new E810(new SriovDevice(setup, host));
}
