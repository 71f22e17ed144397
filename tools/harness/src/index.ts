export { Debugger } from "./debugger.ts";
export { EFFORT } from "./effort.ts";
export {
  ethernetFrame,
  hexBytes,
  internetChecksum,
  ipFrame,
  mixedFrames,
  patterned,
  readCapture,
  segmentsOf,
  swapped,
  toeplitz,
  writeCapture,
} from "./frames.ts";
export { contractInGuest } from "./guest/contract.ts";
export { Guest, NO_GUEST } from "./guest/guest.ts";
export { framesAcrossFault } from "./link-fault.ts";
export { describeLink, enterPrivateNetwork, Host, NO_NETWORK, sh, veth } from "./network.ts";
export { generatedPart, markdownTable } from "./pages.ts";
export { startRescuerThread } from "./peer-memory.ts";
export { isInstalled, killAll, Program, waitFor } from "./program.ts";
export { codeBlocks, runExample } from "./readme.ts";
export { newRuntimeFolder, removeScratchFolders, scratchFolder } from "./scratch.ts";
export { NO_TCPDUMP, tcpdumpSelects } from "./tcpdump.ts";
export { commandLine, type Launch, NO_DPDK, ROOT, TESTPMD, Testpmd } from "./testpmd.ts";
export { carrier, tunnelled } from "./tunnels.ts";
export { Wire } from "./wire.ts";
