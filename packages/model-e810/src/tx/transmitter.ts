import { arena, Burst, copyBytes } from "@burstline/core";
import { Register } from "@burstline/ice-registers";
import { castOf, flushToWire, insertTag, isAddressedTo, MIN_WIRE_FRAME, pad, TAG_LENGTH } from "@burstline/model-kit";
import { MddEvent } from "../interrupts.ts";
import { MAX_TAGGED_FRAME } from "../limits.ts";
import { NO_TAG, Packet } from "../queues/packet.ts";
import { PfTxQueue, type TxQueue } from "../queues/tx-queue.ts";
import type { Receiver } from "../rx/receiver.ts";
import { countPortTx, countVsiTx } from "../statistics.ts";
import type { Vsi } from "../switch/vsi.ts";
import { mayNotSend } from "../vf/sending.ts";
import type { SriovDevice } from "../vf/sriov-device.ts";
import { fillChecksums, fitSegment } from "./offloads.ts";

const BURST = 32;
/** What a queue may send in one turn while others wait. */
const TURN_BYTES = 2048;
/** So that a limit is passed by as little as can be. */
const ONE_PACKET = 1;
/** What one poll may send of the credit that shaped queues have earned in a sleep. */
const SHAPED_BURSTS = 32;
const ANY_BYTES = 1 << 29;
const CUSTOMER_TAG = 0x8100;
const ROOM_FOR_TAGS = 2 * TAG_LENGTH;

/** Of all the frames that a packet becomes, without their CRCs. */
function bytesOnWire(packet: Packet, vsi: Vsi): number {
  const inner = packet.innerTag === NO_TAG && vsi.portVlan === NO_TAG ? 0 : TAG_LENGTH;
  const tags = inner + (packet.outerTag === NO_TAG && vsi.outerPortVlan === NO_TAG ? 0 : TAG_LENGTH);
  if (!packet.segmented) return Math.max(packet.length + tags, MIN_WIRE_FRAME);
  const payload = packet.length - packet.payloadAt;
  return payload + Math.max(1, Math.ceil(payload / packet.mss)) * (packet.payloadAt + tags);
}

/** Takes packets from the queues as the scheduler shares them out, and puts them on the wire. While the wire is full, the queues wait. */
export class Transmitter {
  private readonly device: SriovDevice;
  private readonly receiver: Receiver;
  private readonly burst = new Burst(BURST);
  private readonly packet = new Packet();
  private readonly staging = arena.allocate(MAX_TAGGED_FRAME, { purpose: "a modelled card's frame to send" });
  /** Set while some of the packet has yet to be sent. */
  private sender: Vsi | undefined;
  /** How much of a segmented packet's payload has gone. */
  private sent = 0;
  private readonly ready: TxQueue[] = [];
  /** How many queues were ready for the last burst, if all of them are shaped. */
  private shaped = 0;

  constructor(device: SriovDevice, receiver: Receiver) {
    this.device = device;
    this.receiver = receiver;
  }

  /** Sending that has ended at a rate limit does not count as work, so the thread sleeps until there is more credit. */
  poll(): boolean {
    if (!this.sendBurst()) return false;
    for (let left = SHAPED_BURSTS; this.shaped > 0; left--) {
      if (this.allAreHeld()) return false;
      if (left === 0 || !this.sendBurst()) break;
    }
    return true;
  }

  destroy(): void {
    this.burst.destroy();
    arena.free(this.packet.data);
    arena.free(this.staging);
  }

  private sendBurst(): boolean {
    const { burst, device } = this;
    const halted = device.pauses.haltedClasses();
    let worked = this.sender !== undefined && burst.room > 0;
    this.shaped = 0;
    this.finishPacket();
    if (burst.room > 0 && this.serveQueues(halted)) worked = true;
    // Repeating an XOFF is no reason to stay awake.
    this.flush(device.outbox.burst);
    return (device.outbox.isEmpty && this.flush(burst)) || worked;
  }

  private allAreHeld(): boolean {
    const { arbiter } = this.device.function.scheduler;
    for (let index = 0; index < this.shaped; index++) if (!arbiter.isHeld(this.ready[index])) return false;
    return this.sender === undefined && this.burst.count === 0;
  }

  /** True if any had a packet. `halted` has a bit for each traffic class that must not send. */
  private serveQueues(halted: number): boolean {
    const { ready, device } = this;
    const count = this.gather(device.host.txQueues, halted, this.gather(device.function.txQueues, halted, 0));
    const { scheduler } = device.function;
    const { arbiter } = scheduler;
    let shaped = 0;
    for (let index = 0; index < count; index++) if (arbiter.isShaped(ready[index])) shaped++;
    if (count < 2 && shaped === 0) return count === 1 && this.serve(ready[0], ANY_BYTES) > 0;
    if (shaped === count) this.shaped = count;
    let worked = false;
    scheduler.shareBy(device.dcb);
    arbiter.begin(shaped > 0 ? performance.now() : 0);
    for (let index = 0; index < count; index++) arbiter.offer(ready[index]);
    for (let turns = count + BURST; turns > 0 && this.burst.room > 0; turns--) {
      const queue = arbiter.next();
      if (queue === undefined) break;
      const bytes = this.serve(queue, shaped > 0 ? ONE_PACKET : TURN_BYTES);
      if (bytes === 0) arbiter.withdraw(queue);
      else arbiter.charge(queue, bytes);
      worked ||= bytes > 0;
    }
    return worked;
  }

  /** Adds to the `count` queues that are ready, and returns their new number. */
  private gather(queues: readonly TxQueue[], halted: number, count: number): number {
    let found = count;
    for (let index = 0; index < queues.length; index++) {
      const queue = queues[index];
      if (queue.hasPackets && (halted & (1 << queue.trafficClass)) === 0) this.ready[found++] = queue;
    }
    return found;
  }

  /** Returns how many bytes it has taken. It starts no packet once they are `enough`. */
  private serve(queue: TxQueue, enough: number): number {
    const { device, packet } = this;
    let bytes = 0;
    for (let left = BURST; left > 0 && bytes < enough && this.burst.room > 0 && queue.fetch(packet); left--) {
      bytes += bytesOnWire(packet, queue.vsi);
      if (packet.programs) device.function.flows.director.program(packet, queue.vsi, device);
      if (packet.dummy) continue;
      if (isAddressedTo(device.port.address, packet.data) && queue instanceof PfTxQueue && !queue.vsi.isGuestVf) {
        device.bar.count32(Register.GLV_TEPC(queue.vsi.number), 1);
        queue.owner.report(MddEvent.OWN_ADDRESS);
        continue;
      }
      this.sender = queue.vsi;
      this.sent = 0;
      this.finishPacket();
    }
    return bytes;
  }

  private finishPacket(): void {
    const { packet } = this;
    const frame = this.staging + ROOM_FOR_TAGS;
    while (this.sender !== undefined && this.burst.room > 0) {
      const headers = packet.segmented ? packet.payloadAt : 0;
      const left = packet.length - headers - this.sent;
      const payload = packet.segmented ? Math.min(left, packet.mss) : left;
      if (headers > 0) copyBytes(frame, packet.data, headers);
      copyBytes(frame + headers, packet.data + headers + this.sent, payload);
      if (packet.segmented) fitSegment(packet, frame, headers + payload, this.sent);
      fillChecksums(packet, frame, headers + payload);
      this.send(this.sender, frame, frame + headers + payload);
      this.sent += payload;
      if (payload === left) this.sender = undefined;
    }
  }

  private send(vsi: Vsi, untagged: number, end: number): void {
    const { bar, port, wire, host } = this.device;
    const { innerTag } = this.packet;
    const outerTag = vsi.outerPortVlan === NO_TAG ? this.packet.outerTag : vsi.outerPortVlan;
    const tag = vsi.portVlan === NO_TAG ? innerTag : vsi.portVlan;
    let frame = untagged;
    if (tag !== NO_TAG) frame = insertTag(frame, CUSTOMER_TAG, tag);
    if (outerTag !== NO_TAG) frame = insertTag(frame, vsi.outerTagType || CUSTOMER_TAG, outerTag);
    const length = pad(frame, end - frame);
    const cast = castOf(frame);
    const rules = this.device.function.switch;
    const vf = host.hasVfs ? host.vfOf(vsi) : undefined;
    if (vsi.isGuestVf ? rules.isSpoofed(vsi, frame) : vf !== undefined && mayNotSend(vf, frame, rules)) {
      bar.count32(Register.GLV_TEPC(vsi.number), 1);
      return;
    }
    if (rules.dropsSent(vsi, frame)) return;
    countVsiTx(bar, vsi.number, cast, end - frame);
    this.receiver.mirrorSent(frame, length, vsi);
    const switched = this.device.hasVfs || this.device.function.flows.custom.forSent > 0;
    if (switched && this.receiver.keepsInside(frame, length, vsi)) return;
    if (!port.linkUp) {
      bar.count32(Register.GLPRT_TDOLD(0), 1);
      return;
    }
    const copy = wire.pool.copyIn(frame, length);
    if (copy === 0) {
      bar.count32(Register.GLV_TEPC(vsi.number), 1);
      return;
    }
    countPortTx(bar, cast, length);
    this.burst.push(copy);
  }

  /** True if any frame has left. */
  private flush(burst: Burst): boolean {
    const { port, wire } = this.device;
    return flushToWire(burst, port, wire, this.receiver);
  }
}
