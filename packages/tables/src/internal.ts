// For this project's own packages. It may change in any release.

export { absorb, avalanche } from "./mixing.ts";
export { lock, unlock } from "./sharing.ts";
export { TokenBucket } from "./token-bucket.ts";
