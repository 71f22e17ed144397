export { assertFrames, type Frames } from "./assert-frames.ts";
export { type FrameSpec, frame } from "./frame.ts";
export { type Outcome, type TestOptions, TestRig, type TestSubject, testRun } from "./rig.ts";
