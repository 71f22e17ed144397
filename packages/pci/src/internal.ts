// For this project's own packages. It may change in any release.

export type { ForeignHost } from "./emulation/slot-memory.ts";
