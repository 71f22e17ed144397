export { sfcArgs } from "./arguments.ts";
