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
