// A made-up card, with one ring each way. The driver and the model share this file, and nothing else.

export const TOY_ID = { vendor: 0xfffe, device: 0x0001 } as const;
export const MAX_FRAME = 1518;

/** In BAR 0. */
export enum Register {
  /** 1 while the link is up, and otherwise 0. */
  LINK = 0x00,
  /** The six bytes of the card's address, in two words. */
  MAC = 0x04,
  RX = 0x20,
  TX = 0x40,
}

/** Each ring's registers, from RX or TX on. The card owns the descriptors from the head up to, but without, the tail. */
export enum RingRegister {
  BASE = 0x00,
  /** How many descriptors there are. Zero turns the ring off, and takes the head back to 0. */
  SIZE = 0x04,
  TAIL = 0x08,
  /** Only the card writes these two. */
  HEAD = 0x0c,
  ACTIVE = 0x10,
}

/** A buffer. On receiving, the card writes the frame's length over the buffer's. It drops a frame that does not fit. */
export enum Descriptor {
  ADDRESS = 0,
  LENGTH = 4,
  SIZE = 8,
}
