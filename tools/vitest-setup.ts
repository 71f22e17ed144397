import { EFFORT, killAll, newRuntimeFolder, removeScratchFolders } from "@burstline/harness";
import fc from "fast-check";
import { afterAll, afterEach, beforeEach } from "vitest";

// Property tests repeat exactly. SEED=N tries other inputs.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 1), numRuns: 100 * EFFORT });

// Once for what a file starts before its tests, and again for each of them.
newRuntimeFolder();
beforeEach(newRuntimeFolder);
afterEach(killAll);
afterAll(removeScratchFolders);
