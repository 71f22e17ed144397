export { afPacketDriver } from "./af-packet/driver.ts";
