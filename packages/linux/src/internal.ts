// For this project's own packages. It may change in any release.

export { HelperThreads } from "./affinity.ts";
export { systemClock } from "./clock.ts";
export { exitWithin } from "./exit.ts";
export { type PinnedRange, pinArena } from "./huge-pages.ts";
export { compileFilter, listFilter } from "./libpcap.ts";
export { machineCode } from "./machine-code.ts";
export { mapOver, onPagesReplaced } from "./memory.ts";
export { serveMessages } from "./message-server.ts";
export { mounts } from "./mounts.ts";
export { honourNohup } from "./nohup.ts";
