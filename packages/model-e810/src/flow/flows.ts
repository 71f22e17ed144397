import type { Frame } from "../frame/frame.ts";
import type { Vsi } from "../switch/vsi.ts";
import { Director, type FlowHost } from "./director.ts";
import type { Filter } from "./filter.ts";
import { RecipeRules } from "./recipe-rules.ts";

/** Every rule that looks past the Ethernet header. */
export class Flows {
  readonly director = new Director();
  readonly custom = new RecipeRules();

  /** Gives a parsed frame the action of the switch rule that it matches, if there is one. */
  route(frame: Frame, { pipeline }: FlowHost): void {
    if (this.custom.any) frame.action = this.custom.actionFor(frame, pipeline);
  }

  filterFor(frame: Frame, vsi: Vsi, device: FlowHost): Filter | undefined {
    return this.director.any && vsi.usesDirector ? this.director.filterFor(frame, vsi, device) : undefined;
  }
}
