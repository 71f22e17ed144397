import { Register } from "@burstline/ice-registers";
import { CRC_LENGTH, Pause } from "@burstline/model-kit";
import type { Device } from "../device.ts";
import type { Frame } from "../frame/frame.ts";
import { CLASSES } from "../lldp/dcbx.ts";
import type { RxQueue } from "../queues/rx-queue.ts";
import type { Vsi } from "../switch/vsi.ts";
import { PacketBuffer } from "./packet-buffer.ts";
import { PauseSender } from "./pause-sender.ts";
import type { Receiver } from "./receiver.ts";

/** Keeps the frames that flow control says not to drop, and pauses the partner when there are too many. */
export class Backlog {
  private readonly device: Device;
  private readonly frame: Frame;
  private readonly receiver: Receiver;
  private readonly sender: PauseSender;
  private readonly buffers = Array.from({ length: CLASSES }, () => new PacketBuffer());
  private count = 0;

  constructor(device: Device, frame: Frame, receiver: Receiver) {
    this.device = device;
    this.frame = frame;
    this.receiver = receiver;
    this.sender = new PauseSender(device);
  }

  /** False if the frame is to go to its queue now: it may be dropped, or it fits and none of its class is waiting. */
  takes(vsi: Vsi, number: number, queue: RxQueue, priority: number): boolean {
    const { frame, device } = this;
    if (!this.isLossless(1 << priority)) return false;
    const buffer = this.buffers[device.dcb.classOf[priority]];
    const waits = buffer.count > 0 ? frame.length + CRC_LENGTH <= queue.maxFrame : queue.lacksBuffersFor(frame.length);
    if (!waits) return false;
    if (buffer.hold(frame, vsi, number, queue.maxFrame)) this.count++;
    else device.bar.count32(Register.PRTRPB_RDPC, 1);
    return true;
  }

  /** Passes on what has waited, as far as the queues now have buffers. True if there was any. */
  poll(): boolean {
    const before = this.count;
    let full = 0;
    for (let each = 0; each < CLASSES && this.count > 0; each++) {
      this.release(this.buffers[each], each);
      if (this.buffers[each].tooFull) full |= 1 << each;
    }
    this.sender.update(full);
    return this.count < before;
  }

  destroy(): void {
    for (const buffer of this.buffers) buffer.clear();
  }

  private isLossless(priorities: number): boolean {
    const { dcb, port } = this.device;
    return (dcb.pfc === 0 ? port.pause & Pause.TX : dcb.pfc & priorities) !== 0;
  }

  private release(buffer: PacketBuffer, trafficClass: number): void {
    const { dcb, function: state } = this.device;
    while (buffer.count > 0) {
      const { nextVsi: vsi, nextLength: length } = buffer;
      const queue = state.rxQueues[buffer.nextQueue];
      if (queue?.lacksBuffersFor(length) && this.isLossless(dcb.losslessIn(trafficClass))) return;
      buffer.takeInto(this.frame);
      this.count--;
      this.receiver.parse(length);
      this.receiver.enqueue(vsi, queue);
    }
  }
}
