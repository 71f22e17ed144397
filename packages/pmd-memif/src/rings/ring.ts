import { arena } from "@burstline/core";
import { MAX_CHAIN } from "../limits.ts";
import { log } from "../log.ts";
import { Descriptor, PortState, RingField, type RingLayout } from "./layout.ts";

const { i32 } = arena;

/** The checked buffers of one chained frame, out of the peer's reach. They are filled and used within one call. */
export const chain = { addresses: new Int32Array(MAX_CHAIN), lengths: new Int32Array(MAX_CHAIN) } as const;

/** Whether a buffer lies in a region. The peer's unsigned words are negative here from 2 GB on. */
export function fits(offset: number, length: number, regionLength: number): boolean {
  return (offset | length) >= 0 && offset <= ((regionLength - length) | 0);
}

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
  readonly ownStride: number;
  private readonly ownOffset: number;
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

  /** How many of `most` slots come before the end of the array. */
  beforeWrap(position: number, most: number): number {
    return Math.min(most, (this.size - (position & this.mask)) | 0);
  }

  regionAddress(region: number): number {
    return region < this.regionAddresses.length ? this.regionAddresses[region] : 0;
  }

  /** Negative for an unknown region, so that nothing fits it. */
  regionLength(region: number): number {
    return region < this.regionLengths.length ? this.regionLengths[region] : -1;
  }

  /** The address of a buffer that the peer describes, or 0 unless all of it lies in a region. */
  locate(region: number, offset: number, length: number): number {
    return fits(offset, length, this.regionLength(region)) ? (this.regionAddress(region) + offset) | 0 : 0;
  }

  /** For a client, like the next two. It never trusts a descriptor to say where its buffers are. */
  ownBuffer(position: number): number {
    return (this.regionAddress(0) + this.ownOffset + Math.imul(position & this.mask, this.ownStride)) | 0;
  }

  describeOwnBuffers(): void {
    for (let slot = 0; slot < this.size; slot++) {
      i32[this.descriptorAt(slot) + Descriptor.Offset] = this.ownBuffer(slot) - this.regionAddress(0);
    }
    this.restoreLengths(0, this.size);
  }

  /** Makes slots that have been read ready to be offered again. */
  restoreLengths(position: number, count: number): void {
    const { ownBufferSize, mask } = this;
    const lengths = (this.descriptors + Descriptor.Length) | 0;
    for (let index = 0; index < count; index++) {
      i32[(lengths + Math.imul((position + index) & mask, Descriptor.Words)) | 0] = ownBufferSize;
    }
  }

  /** Logs the first fault of a port's peers. */
  explain(port: number, fault: string): void {
    const explained = (this.portState + PortState.Explained) >> 2;
    if (i32[explained] !== 0) return;
    i32[explained] = 1;
    log.warning(`port ${port}: its memif peer ${fault}. Further faults are not logged`);
  }
}
