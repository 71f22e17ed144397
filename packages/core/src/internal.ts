// For this project's own packages. It may change in any release.

export { arenaUsage, confineArena, onFree, pinnedRange, reserveWindow } from "./arena/allocator.ts";
export { DEVICE_BARRIER_POINTER } from "./arena/fence.ts";
export { checkHandle } from "./arena/handle.ts";
export { sheltered } from "./arena/shelter.ts";
export { onFile } from "./files/failures.ts";
export { isPipeOrDevice } from "./files/pipes.ts";
export { saveFile } from "./files/save-file.ts";
export { withoutBlocking } from "./files/text-file.ts";
export { crc32c } from "./headers/crc32c.ts";
export { extensionLength } from "./headers/ip.ts";
export { isSourceRouted } from "./headers/pseudo-header.ts";
export { TunnelFinder } from "./headers/tunnel-finder.ts";
export { HeaderWalker } from "./headers/walker.ts";
export { MAX_THREADS } from "./layouts/mempool.ts";
export { STRUCT_SIZES } from "./layouts/sizes.ts";
export { hurryLcores } from "./lcore/watchdog.ts";
export { requireDescriptors } from "./limits/loading.ts";
export { asShortage, SHORTAGES } from "./limits/shortage.ts";
export { spareDescriptors } from "./limits/spare.ts";
export { compile, stripTypes } from "./loading/compile.ts";
export { compileElsewhere, findModule, importFromUser, importModule } from "./loading/import-module.ts";
export { exportsOf, type ModuleSource } from "./loading/modules.ts";
export { programFile, providePackagesOf } from "./loading/running-packages.ts";
export {
  blaming,
  capture,
  explain,
  formatPlace,
  isInCompiledCode,
  type Place,
  placeOf,
  type Thrown,
} from "./loading/source-lines.ts";
export { logLevels } from "./log/log.ts";
export { linkHeaderGrew } from "./mbuf/offload.ts";
export { copyMetadata, removeBytes } from "./mbuf/surgery.ts";
export { ColorMarker, MARKER_SIZE } from "./meter/marker.ts";
export { checkMeterProfile, MAX_METER_BURST, MAX_METER_RATE, METER_PARAMETERS } from "./meter/profile.ts";
export { keepOutputBlocking } from "./output/descriptor.ts";
export {
  keepStandardOutputClear,
  outputTaken,
  printThroughRelay,
  takeOverStandardStreams,
  writeAnswer,
  writeNow,
} from "./output/output.ts";
export { guardProcess } from "./process/guard.ts";
export { lock, unlock } from "./threads/spin-lock.ts";
export { THREAD_SLOT } from "./threads/thread-slot.ts";
export { settlesWithin } from "./time/deadline.ts";
export { exportsOfUsersFile, runOnTrial, runUsersBuild } from "./users-code/load.ts";
export { asUsersCode, catchAllStrays, endThread, reportStray, type Stray } from "./users-code/strays.ts";
export { stopIfEndless } from "./users-code/time-limits.ts";
