export {
  assertFrames,
  type FrameSpec,
  type Frames,
  frame,
  type Outcome,
  type TestOptions,
  TestRig,
  type TestSubject,
  testRun,
} from "@burstline/graph/testing";
