import { McdiError } from "@burstline/ef10-registers";
import { type Demand, demandFor } from "@burstline/model-kit";

/** Ends a command with an error, unless the condition holds. */
export const demand: Demand<keyof typeof McdiError> = demandFor(McdiError);
