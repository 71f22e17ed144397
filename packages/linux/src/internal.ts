// For this project's own packages. It may change in any release.

export { HelperThreads } from "./affinity.ts";
export { type BpfInstruction, bpf } from "./bpf.ts";
export { check, Errno, errno, needs, type Remedies, systemError } from "./errors.ts";
export { activeFeatures } from "./ethtool.ts";
export { IoRing, type IoRingLayout } from "./io-uring.ts";
export type { Pointer } from "./libc.ts";
export { compileFilter } from "./libpcap.ts";
export { mapOver, pageSize, pointerTo, storePointer } from "./memory.ts";
export { memoryFile } from "./memory-file.ts";
export { serveMessages } from "./message-server.ts";
export { mounts } from "./mounts.ts";
export { inNetworkNamespace } from "./namespace.ts";
export { type LinkSettings, type LinkState, links } from "./netlink/links.ts";
export { type MirredRule, type TrafficFilter, trafficControl } from "./netlink/traffic-control.ts";
export { describeTun, type TunState } from "./netlink/tun-links.ts";
export { PollSet } from "./poll-set.ts";
export { Flag, setSocketOption, sys } from "./sys.ts";
export { type UnixAddress, unixSocket } from "./unix-socket.ts";
export { watchDescriptor } from "./watch.ts";
