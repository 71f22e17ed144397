export { pcapDriver } from "./driver.ts";
