export { memifDriver } from "./driver.ts";
