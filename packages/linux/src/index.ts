export { allowedCpus, pinLcore, pinThread } from "./affinity.ts";
export { type BpfInstruction, bpf } from "./bpf.ts";
export { check, Errno, errno, needs, type Remedies, systemError } from "./errors.ts";
export { isLinux, type Pointer } from "./libc.ts";
export {
  adviseHugePages,
  mapIntoArena,
  pageSize,
  pointerTo,
  type Range,
  storePointer,
  unmapFromArena,
} from "./memory.ts";
export { memoryFile } from "./memory-file.ts";
export { type LinkSettings, type LinkState, links } from "./netlink/links.ts";
export { PollSet } from "./poll-set.ts";
export { Flag, setSocketOption, sys } from "./sys.ts";
export { type UnixAddress, unixSocket } from "./unix-socket.ts";
export { watchDescriptor } from "./watch.ts";
