// For a driver that writes an mbuf's fields itself. It holds only constants, so a bundler may compile it in.

export { MbufField, MbufShape } from "./layouts/mbuf.ts";
export { Block } from "./layouts/mempool.ts";
