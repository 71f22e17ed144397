export { e810Model } from "./model.ts";
