import { killAll, removeScratchFolders } from "@burstline/harness";
import fc from "fast-check";
import { afterAll, afterEach } from "vitest";

// Property tests repeat exactly. SEED=N tries other inputs.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 1) });

afterEach(killAll);
afterAll(removeScratchFolders);
