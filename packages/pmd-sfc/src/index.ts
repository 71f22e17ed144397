export { sfcDriver } from "./driver.ts";
