// For this project's own packages. It may change in any release.

export { absorb, avalanche } from "./mixing.ts";
