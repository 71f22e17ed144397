export {
  type FrameSpec,
  frame,
  type Outcome,
  type TestOptions,
  TestRig,
  type TestSubject,
  testRun,
} from "@burstline/graph/testing";
