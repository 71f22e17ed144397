// For the authors of drivers that work through the kernel.

export { missingCapabilities } from "./capabilities.ts";
export { checkCall, Errno, type ErrnoHints, errno, systemError } from "./errors.ts";
export { bindLibc, type Pointer } from "./libc.ts";
export { pageSize, pointerTo, storePointer } from "./memory.ts";
export { memoryFile } from "./memory-file.ts";
export { type LinkSettings, type LinkState, links } from "./netlink/links.ts";
export { netlink } from "./netlink/netlink.ts";
export { PeerMemory } from "./peer-memory.ts";
export { PollSet } from "./poll-set.ts";
export { SharedEvent } from "./shared-event.ts";
export { Flag, setSocketOption, sys } from "./sys.ts";
export { type TunShape, tunQueue } from "./tun.ts";
export { type UnixAddress, unixSocket } from "./unix-socket.ts";
export { watchDescriptor } from "./watch.ts";
