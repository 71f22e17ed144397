import { RECIPE_SIZE } from "../flow/recipes.ts";
import { Lock } from "../function/locks.ts";
import { ResourceType } from "../function/resources.ts";
import { FIRST_CUSTOM_RECIPE } from "../limits.ts";
import { demand, part } from "../refusal.ts";
import type { Handler } from "./command.ts";

const ASSOCIATIONS = 8;

export const add: Handler = ({ params, buffer }, { pipeline, function: { locks, resources, flows } }) => {
  // The firmware's own recipes change with the VLAN mode, while a package is being loaded.
  if (locks.holds(Lock.GLOBAL) && buffer[0] < FIRST_CUSTOM_RECIPE)
    return pipeline.vlanMode.changeRecipe(part(buffer, 0, RECIPE_SIZE));
  demand(locks.holds(Lock.CHANGE), "EPERM", "it needs the change lock");
  for (let index = 0; index < params.readUInt16LE(0); index++) {
    const recipe = part(buffer, index * RECIPE_SIZE, RECIPE_SIZE);
    demand(resources.of(ResourceType.RECIPE).has(recipe[0]), "EACCES", `recipe ${recipe[0]} is not allocated`);
    flows.custom.recipes.add(recipe);
  }
};

export const get: Handler = ({ params }, { pipeline, function: { flows } }) => {
  const changed = pipeline.vlanMode.recipes.get(params.readUInt16LE(2));
  const recipes = changed ? [changed] : flows.custom.recipes.describe(params.readUInt16LE(2));
  params.writeUInt16LE(recipes.length, 0);
  return Buffer.concat(recipes);
};

export const associate: Handler = ({ params }, { function: { locks, flows } }) => {
  demand(locks.holds(Lock.CHANGE), "EPERM", "it needs the change lock");
  flows.custom.recipes.associate(params.readUInt16LE(0), params.subarray(ASSOCIATIONS));
};

export const getAssociations: Handler = ({ params }, { function: { flows } }) => {
  params.set(flows.custom.recipes.associationsOf(params.readUInt16LE(0)), ASSOCIATIONS);
};
