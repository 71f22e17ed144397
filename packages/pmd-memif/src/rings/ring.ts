import { arena } from "@burstline/core";
import { MAX_CHAIN } from "../limits.ts";
import { log } from "../log.ts";
import { Descriptor, PortState, RingField, type RingLayout } from "./layout.ts";

const { i32 } = arena;

/** The checked buffers of one chained frame, out of the peer's reach. They are filled and used within one call. */
export const chain = { addresses: new Int32Array(MAX_CHAIN), lengths: new Int32Array(MAX_CHAIN) } as const;

/** What sending and receiving both need to know of a ring. */
export class Ring {
  readonly size: number;
  /** The addresses of the flags, and of the counters that the sender and the receiver write. */
  readonly flags: number;
  readonly sent: number;
  readonly released: number;
  /** How far the receiver's counter runs ahead of what it has read. */
  readonly lead: number;
  /** Zero for a server. */
  readonly ownBufferSize: number;
  private readonly ownOffset: number;
  private readonly ownStride: number;
  private readonly mask: number;
  private readonly descriptors: number;
  private readonly regionAddresses: Int32Array;
  private readonly regionLengths: Int32Array;
  private readonly portState: number;
  private readonly generation: number;

  constructor({ address, size, toServer, buffers, regions, portState, generation }: RingLayout) {
    this.size = size | 0;
    this.flags = (address + RingField.Flags) | 0;
    this.sent = (address + (toServer ? RingField.Head : RingField.Tail)) | 0;
    this.released = (address + (toServer ? RingField.Tail : RingField.Head)) | 0;
    this.lead = toServer ? 0 : size | 0;
    this.ownBufferSize = (buffers?.size ?? 0) | 0;
    this.ownOffset = (buffers?.offset ?? 0) | 0;
    this.ownStride = (buffers?.stride ?? 0) | 0;
    this.mask = (size - 1) | 0;
    this.descriptors = (address + RingField.Descriptors) >> 2;
    this.regionAddresses = Int32Array.from(regions, (region) => region.address);
    this.regionLengths = Int32Array.from(regions, (region) => region.length);
    this.portState = portState | 0;
    this.generation = generation | 0;
  }

  /** A peer can leave at any time, so a queue that is kept past its connection has to be harmless. */
  get isCurrent(): boolean {
    return i32[(this.portState + PortState.Generation) >> 2] === this.generation;
  }

  /** The index in `arena.i32` of a slot's descriptor. */
  descriptorAt(position: number): number {
    return (this.descriptors + Math.imul(position & this.mask, Descriptor.Words)) | 0;
  }

  /** The address of a buffer that the peer describes, or 0 unless all of it lies in a region. */
  locate(region: number, offset: number, length: number): number {
    if (region >= this.regionLengths.length || (offset | length) < 0) return 0;
    return offset <= ((this.regionLengths[region] - length) | 0) ? (this.regionAddresses[region] + offset) | 0 : 0;
  }

  /** For a client: makes a slot's descriptor name the slot's own buffer, and returns the buffer's address. */
  describeOwnBuffer(position: number, length: number): number {
    const descriptor = this.descriptorAt(position);
    const offset = (this.ownOffset + Math.imul(position & this.mask, this.ownStride)) | 0;
    i32[descriptor + Descriptor.FlagsAndRegion] = 0;
    i32[descriptor + Descriptor.Length] = length;
    i32[descriptor + Descriptor.Offset] = offset;
    return (this.regionAddresses[0] + offset) | 0;
  }

  describeOwnBuffers(position: number, count: number): void {
    for (let index = 0; index < count; index++) this.describeOwnBuffer((position + index) | 0, this.ownBufferSize);
  }

  /** Logs the first fault of a port's peers. */
  explain(port: number, fault: string): void {
    const explained = (this.portState + PortState.Explained) >> 2;
    if (i32[explained] !== 0) return;
    i32[explained] = 1;
    log.warning(`port ${port}: its memif peer ${fault}. Further faults are not logged`);
  }
}
