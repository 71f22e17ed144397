import type { Device } from "../device.ts";
import { Lock } from "../function/locks.ts";
import { FIRST_CUSTOM_RECIPE } from "../limits.ts";
import { NVM_VERSIONS } from "../nvm/chip.ts";
import type { Sender } from "../package/recipe-claims.ts";
import { RECIPE_SIZE } from "../package/recipes.ts";
import { demand, part } from "../refusal.ts";
import type { Handler } from "./command.ts";

const ASSOCIATIONS = 8;
const Flag = { SHARED: 1 << 7, SUBSCRIBE_SHARED: 1 << 14, SUBSCRIBE_CTL: 1 << 15 } as const;

/** For the command that allocates resources. `flags` come with their type, and `named` matters only to a subscriber. */
export function claimRecipe(flags: number, named: number, sender: Sender, { pipeline, nvm }: Device): number {
  const { claims } = pipeline.recipes;
  if (!(flags & Flag.SUBSCRIBE_SHARED)) return claims.allocate(flags & Flag.SHARED ? "shared" : "dedicated", sender);
  demand(nvm.version >= NVM_VERSIONS["4.30"], "EINVAL", "this firmware has no subscribable recipes");
  if (!(flags & Flag.SUBSCRIBE_CTL)) return claims.allocate("subscribable", sender);
  claims.subscribe(named, sender);
  return named;
}

export function freeRecipe(number: number, sender: Sender, { pipeline, function: { flows } }: Device): void {
  demand(!flows.custom.uses(number, sender), "EBUSY", `recipe ${number} has rules`);
  pipeline.recipes.free(number, sender);
}

export const add: Handler = ({ sender, params, buffer }, { pipeline, function: { locks } }) => {
  // The firmware's own recipes change with the VLAN mode, while a package is being loaded.
  if (locks.holds(Lock.GLOBAL) && buffer[0] < FIRST_CUSTOM_RECIPE)
    return pipeline.vlanMode.changeRecipe(part(buffer, 0, RECIPE_SIZE));
  demand(locks.holds(Lock.CHANGE), "EPERM", "it needs the change lock");
  for (let index = 0; index < params.readUInt16LE(0); index++) {
    const recipe = part(buffer, index * RECIPE_SIZE, RECIPE_SIZE);
    demand(pipeline.recipes.claims.isOpenTo(recipe[0], sender), "EACCES", `recipe ${recipe[0]} is not the ${sender}'s`);
    pipeline.recipes.add(recipe);
  }
};

export const get: Handler = ({ params }, { pipeline }) => {
  const changed = pipeline.vlanMode.recipes.get(params.readUInt16LE(2));
  const recipes = changed ? [changed] : pipeline.recipes.describe(params.readUInt16LE(2));
  params.writeUInt16LE(recipes.length, 0);
  return Buffer.concat(recipes);
};

export const associate: Handler = ({ params }, { pipeline, function: { locks } }) => {
  demand(locks.holds(Lock.CHANGE), "EPERM", "it needs the change lock");
  pipeline.recipes.associate(params.readUInt16LE(0), params.subarray(ASSOCIATIONS));
};

export const getAssociations: Handler = ({ params }, { pipeline }) => {
  params.set(pipeline.recipes.associationsOf(params.readUInt16LE(0)), ASSOCIATIONS);
};
