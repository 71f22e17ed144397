export { afPacketDriver } from "./af-packet/driver.ts";
export { afXdpDriver } from "./af-xdp/driver.ts";
export { tapDriver, tunDriver } from "./tap/driver.ts";
