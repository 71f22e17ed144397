import { defineStage, type Stage } from "@burstline/pipeline";

const stage: Stage = defineStage({
  name: "imported",
  input: "none",
  outputs: [],
  create() {
    throw new Error("not today");
  },
});

export default stage;

export const seen = new WeakSet();
export const remembering: Stage = defineStage({ name: "remembering", create: () => (burst) => void seen.add(burst) });
