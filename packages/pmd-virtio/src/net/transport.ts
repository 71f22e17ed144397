// What `VirtioNet` needs of whatever leads to a device: PCI, a vhost-user socket, or /dev/vhost-net.
import type { Range } from "@burstline/linux";
import type { Notifier, RingLayout } from "../ring/driver/ring-layout.ts";

type Done = void | Promise<void>;

/** VIRTIO 1.2, 2.1. */
export enum DeviceStatus {
  Reset = 0,
  Acknowledge = 1,
  Driver = 2,
  DriverOk = 4,
  FeaturesOk = 8,
}

/** Whole pages of zeros in the arena, which the device can reach. It needs no other memory. */
export interface SharedMemory extends Range {
  /** What to add to an address in it, in all 64 bits, before a descriptor carries it. Without an IOMMU it is not 0. */
  readonly dmaOffset?: number | undefined;
  /** Called after the device has been reset, or has failed to. */
  release(): Done;
}

export interface QueueSignals {
  readonly notifier: Notifier;
  /** An eventfd that the device signals when it has used buffers. Without one, an idle lcore has to wake up and look. */
  readonly interrupt?: number | undefined;
}

export interface ControlQueue {
  /** Its place among the virtqueues, if CTRL_VQ is among these features. */
  index(features: bigint): number;
  /** The device is live. Tell it how many queue pairs to use, and its filters. Drive the ring with an `OutRing`. */
  started(ring: RingLayout, notifier: Notifier, features: bigint, pairs: number): Done;
  /** The ring's memory is about to go. */
  stopped(): void;
}

/** A start calls these in the order in which they stand (3.1.1). Any may throw a `BurstlineError`. */
export interface Transport {
  /** Features to accept beyond those of the data path, such as MAC, STATUS, CTRL_VQ or ACCESS_PLATFORM. */
  readonly ownFeatures: bigint;
  /** `Reset` is done when the device has let go of all memory. With `FeaturesOk`, it throws if the device refuses. */
  setStatus(status: number): Done;
  deviceFeatures(): bigint | Promise<bigint>;
  setFeatures(features: bigint): Done;
  /** How many queue pairs the device has, given these features. */
  maxPairs(features: bigint): number;
  /** The most descriptors that a virtqueue can have. */
  maxQueueSize(index: number): number;
  /** Called once in each start, for all rings and buffers. */
  share(length: number): SharedMemory | Promise<SharedMemory>;
  /** Receive queue N has the index 2N, and transmit queue N has 2N + 1. The signals must last until the next reset. */
  setUpQueue(index: number, ring: RingLayout): QueueSignals | Promise<QueueSignals>;
  readonly controlQueue?: ControlQueue;
}

export interface VirtioNetOptions {
  /** Features to leave out though the device has them, such as RING_PACKED, MRG_RXBUF or IN_ORDER. */
  readonly declined: bigint;
  /** Descriptors in each ring, where the port's queues do not say. */
  readonly queueSize: number;
  /** False keeps the queues to the plain twins of the kernels. */
  readonly vectorized: boolean;
  /** Give the device a pool's buffers, and leave frames in them. It can then change a frame that has been received. */
  readonly zeroCopy?: boolean;
  /** The device has broken a ring's rules, and that queue has halted. Called once for each start, on the main thread. */
  faulted(reason: string): void;
}
