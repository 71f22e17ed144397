import type { Recipe } from "@burstline/core";
import { type Board, EmulatedFunction } from "./emulated-function.ts";
import type { FunctionShape } from "./model.ts";
import { onCardThread } from "./recipes.ts";
import type { SlotMemory } from "./slot-memory.ts";

export interface VfPlan {
  readonly id: number;
  readonly address: string;
  readonly passthrough: boolean;
  readonly settings: unknown;
}

/** A virtual function of a modelled card. It can be pulled by itself, as a hypervisor takes one from its guest. */
export class EmulatedVf extends EmulatedFunction {
  readonly passthrough: boolean;
  /** @internal */
  protected override readonly losesBusMastering = true;
  private readonly pf: EmulatedFunction;
  private readonly plan: VfPlan;

  constructor(pf: EmulatedFunction, board: Board, { identity, barSizes }: FunctionShape, plan: VfPlan) {
    super(board, { address: plan.address, identity, barSizes });
    this.passthrough = plan.passthrough;
    this.pf = pf;
    this.plan = plan;
  }

  get description(): string {
    return `VF ${this.plan.id} of ${this.pf.address}, ${this.pf.description}`;
  }

  protected powerOn({ bars, access }: SlotMemory): Recipe<unknown> {
    const { id, settings } = this.plan;
    return onCardThread("addVf", { setup: { id, settings, bars: bars.map((bar) => bar.address) }, access });
  }

  protected powerOff(): Recipe<unknown> {
    return onCardThread("removeVf", this.plan.id);
  }

  protected functionReset(): Recipe<unknown> {
    return onCardThread("resetVf", this.plan.id);
  }
}
