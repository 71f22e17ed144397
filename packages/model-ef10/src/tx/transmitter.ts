import { arena, Burst, copyBytes, EtherType, mbuf } from "@burstline/core";
import { McdiEventValue } from "@burstline/ef10-registers";
import { castOf, ETHERNET_HEADER, flushToWire, insertTag, MIN_WIRE_FRAME, pad, TAG_LENGTH } from "@burstline/model-kit";
import type { Adapter } from "../adapter.ts";
import { MAX_PDU } from "../boards.ts";
import { Headers, Tunnel } from "../headers.ts";
import { Counter, countAtVadaptor, countSent } from "../mac/counters.ts";
import type { FlowControl } from "../mac/flow-control.ts";
import type { Receiver } from "../rx/receiver.ts";
import { fillChecksums, fitSegment, segmentChecksums, tsoHeaderLength } from "./offloads.ts";
import { NO_TAG, Packet } from "./packet.ts";
import { MAX_UNTAGGED_FRAME, type TxQueue } from "./tx-queue.ts";

const BURST = 32;

/** What it reads of the datapath. */
interface TxPath {
  readonly flowControl: FlowControl;
  readonly receiver: Receiver;
  readonly txQueues: readonly TxQueue[];
  readonly tunnelPorts: Uint8Array | undefined;
}

/** Takes packets from the queues in turn, and puts them on the wire. While it is full or paused, the queues wait. */
export class Transmitter {
  private readonly device: Adapter;
  private readonly path: TxPath;
  private readonly burst = new Burst(BURST);
  private readonly packet = new Packet();
  private readonly headers = new Headers();
  private readonly staging = arena.allocate(MAX_PDU, { purpose: "a modelled card's frame to send" });
  /** The queue that goes first the next time. */
  private turn = 0;
  /** Not zero while some of a segmented packet has yet to be sent. */
  private headerLength = 0;
  /** How much of its payload has gone. */
  private sent = 0;

  constructor(device: Adapter, path: TxPath) {
    this.device = device;
    this.path = path;
  }

  poll(): boolean {
    const { port, wire } = this.device;
    const { flowControl, receiver } = this.path;
    // Repeating an XOFF is no reason to stay awake.
    flushToWire(flowControl.outbox, port, wire, receiver);
    if (flowControl.isPaused || flowControl.outbox.count > 0) return false;
    const worked = this.burst.room > 0 && this.serveQueues();
    return flushToWire(this.burst, port, wire, receiver) || worked;
  }

  destroy(): void {
    this.burst.destroy();
    this.packet.destroy();
    arena.free(this.staging);
  }

  private serveQueues(): boolean {
    const queues = this.path.txQueues;
    let worked = this.headerLength !== 0;
    if (worked) this.sendSegments();
    for (let left = queues.length; left > 0 && this.burst.room > 0; left--) {
      this.turn = this.turn + 1 < queues.length ? this.turn + 1 : 0;
      if (this.serve(queues[this.turn])) worked = true;
    }
    return worked;
  }

  private serve(queue: TxQueue): boolean {
    const { packet } = this;
    let count = 0;
    for (; count < BURST && this.burst.room > 0 && queue.fetch(packet); count++) {
      if (packet.mss === 0) this.sendWhole();
      else if (this.beginSegments(queue)) this.sendSegments();
      else break;
      queue.complete();
    }
    queue.report();
    return count > 0;
  }

  private sendWhole(): void {
    const { data, length, tag, checksums } = this.packet;
    if (tag === NO_TAG && length >= MIN_WIRE_FRAME) {
      this.send(data, length, checksums);
      return;
    }
    copyBytes(this.staging + TAG_LENGTH, data, length);
    this.sendStaged(length, checksums);
  }

  private beginSegments(queue: TxQueue): boolean {
    const { packet, headers } = this;
    if (packet.length < ETHERNET_HEADER) return queue.halt(McdiEventValue.TX_BAD_OPTDESC, "TSO of no headers");
    headers.parse(packet.data, packet.length, this.path.tunnelPorts);
    const length = tsoHeaderLength(headers, packet);
    const allowed = headers.tunnel === Tunnel.NONE || this.device.firmware.has("TX_TSO_V2_ENCAP");
    if (length === 0 || !allowed)
      return queue.halt(McdiEventValue.TX_BAD_OPTDESC, "TSO needs TCP headers in the first buffer, and a payload");
    if (Math.min(length + packet.mss, packet.length) > MAX_UNTAGGED_FRAME)
      return queue.halt(McdiEventValue.TX_ERR_2BIG, "the segments are too long");
    this.headerLength = length;
    this.sent = 0;
    return true;
  }

  private sendSegments(): void {
    const { packet, headers, headerLength } = this;
    const frame = this.staging + TAG_LENGTH;
    while (this.headerLength !== 0 && this.burst.room > 0) {
      const left = packet.length - headerLength - this.sent;
      const payload = Math.min(left, packet.mss);
      copyBytes(frame, packet.data, headerLength);
      copyBytes(frame + headerLength, packet.data + headerLength + this.sent, payload);
      headers.parse(frame, headerLength + payload, this.path.tunnelPorts);
      fitSegment(headers, packet, this.sent, payload === left);
      this.sendStaged(headerLength + payload, packet.checksums | segmentChecksums(headers));
      this.sent += payload;
      if (payload === left) this.headerLength = 0;
    }
  }

  private sendStaged(length: number, checksums: number): void {
    const { tag } = this.packet;
    const untagged = this.staging + TAG_LENGTH;
    const end = untagged + Math.max(length, ETHERNET_HEADER);
    if (length < ETHERNET_HEADER) pad(untagged, length);
    const frame = tag === NO_TAG ? untagged : insertTag(untagged, EtherType.VLAN, tag);
    this.send(frame, pad(frame, end - frame), checksums);
  }

  private send(from: number, length: number, checksums: number): void {
    const { port, wire, counters, firmware } = this.device;
    if (port.draining || !port.linkUp) return;
    const copy = wire.pool.copyIn(from, length);
    if (copy === 0) {
      counters[Counter.MAC_VADAPTER_TX_BAD_PACKETS]++;
      return;
    }
    const frame = mbuf.data(copy);
    const cast = castOf(frame);
    if (checksums !== 0 && !firmware.noTxChecksums) {
      this.headers.parse(frame, length, this.path.tunnelPorts);
      fillChecksums(this.headers, checksums);
    }
    countSent(counters, cast, length);
    countAtVadaptor(counters, Counter.MAC_VADAPTER_TX_UNICAST_PACKETS, cast, length);
    this.burst.push(copy);
  }
}
