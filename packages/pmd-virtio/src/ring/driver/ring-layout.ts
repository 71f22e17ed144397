// Where the parts of one virtqueue lie. It is plain data, so that it can go to an lcore in a recipe.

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
}

/** How a device is told of new buffers: through an eventfd, or by a 16-bit write to a register in the arena. */
export type Notifier = { readonly eventfd: number } | { readonly doorbell: number; readonly value: number };
