export const MAX_RINGS = 255;
export const MAX_LOG2_RING_SIZE = 14;
export const MAX_REGIONS = 256;
/** All the regions of one connection. The arena spans 2,047 MB, and the program needs some of its own. */
export const MAX_SHARED_BYTES = 1792 << 20;
export const MIN_FRAME = 14;
export const MAX_FRAME = 65535;
/** The buffers of one frame. */
export const MAX_CHAIN = 1024;
export const HANDSHAKE_SECONDS = 5;
/** The clients of one socket that have not yet said which id they want. */
export const MAX_HANDSHAKES = 256;
