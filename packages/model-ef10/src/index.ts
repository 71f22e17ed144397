export { ef10Models } from "./model.ts";
