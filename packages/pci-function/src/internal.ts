// For this project's own packages. It may change in any release.

export { CONFIG_SIZE, Command, Config } from "./config-space.ts";
export { loadDeviceBarrier } from "./device-barrier.ts";
