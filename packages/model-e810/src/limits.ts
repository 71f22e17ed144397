import { TAG_LENGTH } from "@burstline/model-kit";

export const BAR_SIZE = 32 << 20;
export const MSIX_BAR = 3;

/** The function's share of the card's queues. One traffic class of a VSI has at most 2^8 of them. */
export const QUEUES = 512;
export const MAX_QUEUE_POWER = 8;
export const VECTORS = 1024;
export const VSIS = 768;
export const VFS = 256;
export const MAX_VF_QUEUES = 16;

export const MIN_TX_FRAME = 17;
export const MAX_FRAME = 9728;
export const MAX_TAGGED_FRAME = MAX_FRAME + 2 * TAG_LENGTH;

export const MAX_TX_SEGMENTS = 8;
export const MAX_RX_SEGMENTS = 5;
export const MIN_MSS = 64;
export const MAX_MSS = 9668;
export const MAX_TSO_FRAME = 256 << 10;

export function isRingLength(descriptors: number): boolean {
  return descriptors >= 64 && descriptors <= 8160 && descriptors % 32 === 0;
}

export const RECIPES = 64;
export const FIRST_CUSTOM_RECIPE = 10;
/** Of the flow director. */
export const COUNTER_BLOCKS = 16;
