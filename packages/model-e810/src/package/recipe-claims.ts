// Who has each custom recipe. They are the whole card's, and how one was asked for decides when it is free again.
import { FIRST_CUSTOM_RECIPE, RECIPES } from "../limits.ts";
import { demand } from "../refusal.ts";

/** The PF runs the DCF's commands, and keeps apart what they take. */
export type Sender = "PF" | "DCF";

/**
 * A shared recipe may be in use by anyone, so only a reset of the core frees it. A subscribable one goes with its last
 * subscriber.
 */
export type Sharing = "dedicated" | "shared" | "subscribable";

export class RecipeClaims {
  private readonly claims = new Map<number, { readonly sharing: Sharing; readonly holders: Set<Sender> }>();

  allocate(sharing: Sharing, holder: Sender): number {
    let number = FIRST_CUSTOM_RECIPE;
    while (this.claims.has(number)) number++;
    demand(number < RECIPES, "ENOSPC", "every recipe is taken");
    this.claims.set(number, { sharing, holders: new Set([holder]) });
    return number;
  }

  subscribe(number: number, holder: Sender): void {
    const claim = this.claims.get(number);
    demand(claim, "ENOENT", `recipe ${number} is not allocated`);
    demand(claim.sharing === "subscribable", "EACCES", `recipe ${number} takes no subscribers`);
    claim.holders.add(holder);
  }

  isOpenTo(number: number, sender: Sender): boolean {
    const claim = this.claims.get(number);
    return claim !== undefined && (claim.sharing === "shared" || claim.holders.has(sender));
  }

  /** True if it was the last holder. */
  free(number: number, holder: Sender): boolean {
    const claim = this.claims.get(number);
    demand(claim, "ENOENT", `recipe ${number} is not allocated`);
    demand(claim.sharing !== "shared", "EPERM", `recipe ${number} is shared, and another function may use it`);
    demand(claim.holders.delete(holder), "EACCES", `recipe ${number} is not the ${holder}'s`);
    return claim.holders.size === 0 && this.claims.delete(number);
  }

  /** Those that it could free. */
  heldBy(holder: Sender): number[] {
    return [...this.claims].flatMap(([number, { sharing, holders }]) =>
      sharing !== "shared" && holders.has(holder) ? [number] : [],
    );
  }
}
