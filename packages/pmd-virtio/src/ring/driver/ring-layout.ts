// Where the parts of one virtqueue lie. It is plain data, so that it can go to an lcore in a recipe.
import { AvailableEntry, Descriptor, PackedEvent, SplitArea, UsedEntry } from "../layout.ts";
import { RingBuffer, RingState, Slot } from "./state.ts";

const CACHE_LINE = 64;
/** The event index that ends each area of a split ring. */
const EVENT_INDEX = 2;
const MBUF_HANDLE = 4;

export interface RingLayout {
  readonly packed: boolean;
  readonly inOrder: boolean;
  /** A power of two. */
  readonly size: number;
  /** The three parts that the device is told of: VIRTIO 1.2, 2.6. */
  readonly descriptors: number;
  readonly driverArea: number;
  readonly deviceArea: number;
  /** Each descriptor has a buffer of its own, which the device can reach too. */
  readonly buffers: number;
  /** What the driver remembers, out of the device's reach. */
  readonly state: number;
  /** What the device adds to an address in the arena. */
  readonly dmaOffset: number;
}

/** How a device is told of new buffers: through an eventfd, or by a 16-bit write to a register in the arena. */
export type Notifier = { readonly eventfd: number } | { readonly doorbell: number; readonly value: number };

export type RingShape = Pick<RingLayout, "packed" | "inOrder" | "size">;

/** The two areas get cache lines of their own, since different sides write them. */
function offsetsOf({ packed, size }: RingShape): Record<"driverArea" | "deviceArea" | "buffers", number> {
  const area = (entry: number): number =>
    Math.ceil((packed ? PackedEvent.Size : SplitArea.Entries + size * entry + EVENT_INDEX) / CACHE_LINE) * CACHE_LINE;
  const driverArea = Math.max(size * Descriptor.Size, CACHE_LINE);
  const deviceArea = driverArea + area(AvailableEntry.Size);
  return { driverArea, deviceArea, buffers: deviceArea + area(UsedEntry.Size) };
}

export const sharedBytesOf = (shape: RingShape): number => offsetsOf(shape).buffers + shape.size * RingBuffer.Stride;

export const stateBytesOf = ({ size }: RingShape): number => RingState.Slots + size * (Slot.Size + MBUF_HANDLE);

export function placeRing(shape: RingShape, shared: number, state: number, dmaOffset = 0): RingLayout {
  const { driverArea, deviceArea, buffers } = offsetsOf(shape);
  const areas = { driverArea: shared + driverArea, deviceArea: shared + deviceArea };
  return { ...shape, descriptors: shared, ...areas, buffers: shared + buffers, state, dmaOffset };
}
