import fc from "fast-check";

// Property tests repeat exactly. SEED=N tries other inputs.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 1) });
