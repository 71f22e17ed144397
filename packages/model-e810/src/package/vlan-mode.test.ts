import { expect, test } from "vitest";
import { VlanMode, vlanModeSections } from "./vlan-mode.ts";

const STEPS = {
  firmware: (mode) => mode.note("firmware", true),
  port: (mode) => mode.note("port", true),
  recipe(mode) {
    const recipe = Buffer.alloc(64);
    recipe[0] = 4;
    recipe.set([0x80 | 11, 1], 18);
    mode.changeRecipe(recipe);
  },
  parser(mode) {
    const [, boost] = vlanModeSections();
    boost.data[4 + 4] = boost.data[4 + 24] = 0xff;
    mode.update([boost]);
  },
};

test.each([...Object.keys(STEPS), "nothing"])("double VLAN mode, with %s left out", (omitted) => {
  const mode = new VlanMode();
  mode.load(vlanModeSections());
  for (const [name, step] of Object.entries(STEPS)) if (name !== omitted) step(mode);
  expect([mode.double, mode.reportedDouble]).toEqual([omitted === "nothing", omitted !== "firmware"]);
});
