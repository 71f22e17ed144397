import type { Frame } from "../frame/frame.ts";
import { NO_ACTION } from "../frame/switch-action.ts";
import type { Vsi } from "../switch/vsi.ts";
import { Director, type FlowHost } from "./director.ts";
import type { Filter } from "./filter.ts";
import { ModelOnlyRules } from "./model-only-rules.ts";
import { RecipeRules } from "./recipe-rules.ts";

/** Every rule that looks past the Ethernet header. */
export class Flows {
  readonly director = new Director();
  readonly custom = new RecipeRules();
  readonly modelOnly = new ModelOnlyRules();

  /** Gives a parsed frame the action of the switch rule that it matches, if there is one. */
  route(frame: Frame, { pipeline }: FlowHost): void {
    if (this.custom.any) frame.action = this.custom.actionFor(frame, pipeline);
    if (!this.modelOnly.any) return;
    this.modelOnly.lookAt(frame, pipeline.tunnelPorts);
    if (this.modelOnly.action !== NO_ACTION) frame.action = this.modelOnly.action;
  }

  filterFor(frame: Frame, vsi: Vsi, device: FlowHost): Filter | undefined {
    if (!(this.director.any || this.modelOnly.any) || !vsi.usesDirector) return undefined;
    if (this.modelOnly.any) this.modelOnly.lookAt(frame, device.pipeline.tunnelPorts);
    const { filter } = this.modelOnly;
    return filter?.vsi === vsi.number ? filter : this.director.filterFor(frame, vsi, device);
  }
}
