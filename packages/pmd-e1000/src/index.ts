export { e1000Driver } from "./driver.ts";
