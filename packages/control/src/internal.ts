// For this project's own packages. It may change in any release.

export { hex, lines, speedText } from "./dumps/format.ts";
export { hexDump } from "./dumps/hex.ts";
export {
  memorySegment,
  memoryZones,
  poolInfo,
  ringInfo,
  showPool,
  showRing,
  showSegment,
  showZones,
} from "./dumps/memory.ts";
export { showEeprom } from "./dumps/ports.ts";
export { lcoreIds } from "./telemetry/lcores.ts";
