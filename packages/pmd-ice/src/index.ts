export { iceDriver } from "./driver.ts";
