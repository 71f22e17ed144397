export { iceDriver } from "./driver.ts";
export { iavfDriver, iceDcfDriver } from "./iavf/driver.ts";
