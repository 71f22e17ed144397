import { isDeepStrictEqual } from "node:util";
import type { Plan, StagePlan } from "../graph/plan.ts";

/** All that goes into making a stage. The next graph takes the stage over if none of it has changed. */
export interface Ingredients {
  readonly args: unknown;
  readonly rest: unknown;
}

export const ingredientsOf = ({ args, next: _next, ...node }: StagePlan, { pool, burstSize }: Plan): Ingredients => ({
  args,
  rest: [node, pool, burstSize],
});

/** Compares the stages of two graphs. Every stream has the same arguments, which may be large, so they are read once. */
export class StageChanges {
  private readonly compared = new Map<unknown, { readonly next: unknown; readonly same: boolean }>();

  areSame(old: Ingredients, next: Ingredients): boolean {
    if (!isDeepStrictEqual(old.rest, next.rest)) return false;
    const known = this.compared.get(old.args);
    if (known && known.next === next.args) return known.same;
    const same = isDeepStrictEqual(old.args, next.args);
    this.compared.set(old.args, { next: next.args, same });
    return same;
  }
}
