/** Where port/queues.ts is, once built. It exports every queue that this package's recipes name. */
export const OWN_QUEUES = new URL("./queues.js", import.meta.url);
